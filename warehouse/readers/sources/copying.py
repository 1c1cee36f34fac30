"""Waiting for files that are still being copied."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NoReturn

from calib.records.findings import InputError
from warehouse.readers.sources.files import InputFile

QUIET_S = 5.0
PATIENCE_S = 600.0


def _read_size_and_times(file: InputFile) -> tuple[int, float, float] | None:
    """Return a file's size, mtime and ctime. A copy may set the mtime back, but cannot do so to the ctime."""
    try:
        stat = file.path.stat()
    except OSError:
        return None
    return stat.st_size, stat.st_mtime, stat.st_ctime


def _refuse_unsettled() -> NoReturn:
    message = f"the file was still being written after {PATIENCE_S:g} s; run again once the copy has finished"
    raise InputError(message, code="still_being_written")


def settled(find: Callable[[], Sequence[InputFile]], say: Callable[[str], None]) -> list[InputFile]:
    """Return the files, once none has changed for QUIET_S. One that goes on changing is refused when it is read."""
    deadline, seen = time.monotonic() + PATIENCE_S, None
    while True:
        states = {file: _read_size_and_times(file) for file in find()}
        if seen is None:  # a file server's clock may be another, so the times only decide whether to look twice
            busy = {file for file, state in states.items() if state and time.time() - max(state[1:]) < 12 * QUIET_S}
        elif busy := {file for file, state in states.items() if seen.get(file) != state}:
            say(f"Waiting for {min(file.source for file in busy)}, which is still being written")
        if not busy or (seen is not None and time.monotonic() > deadline):
            return [replace(file, stored=_refuse_unsettled) if file in busy else file for file in states]
        seen = states
        time.sleep(QUIET_S)
