"""Ctrl-C ends every command with one line and one exit status."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from flows.cli import terminal

INTERRUPTED = 130  # 128 + SIGINT, as a shell has it


@contextmanager
def plain_ctrl_c() -> Iterator[None]:
    """End the program with one line and status 130 if Ctrl-C is pressed.

    This watches the signal, because typer and Prefect swallow KeyboardInterrupt, and DuckDB and numba raise others.
    """
    pressed = False

    def note(number: int, frame: FrameType | None) -> None:
        nonlocal pressed
        pressed = True
        signal.default_int_handler(number, frame)

    before = signal.getsignal(signal.SIGINT)
    if before is signal.default_int_handler:  # a shell starts a background job with SIGINT ignored
        signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        if pressed:
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C ends the process at once
            terminal.say("\n" * sys.stderr.isatty() + "Interrupted.", stderr=True)
            sys.exit(INTERRUPTED)
        signal.signal(signal.SIGINT, before)
