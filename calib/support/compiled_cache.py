"""Where compiled code is kept. Nothing else in the science touches the disk.

numba stamps a cached function with its own file alone, so it would run old physics after a change to a callee. Here
the folder is named by a hash of all that it could import, and lies in the user's cache, where no install leaves
anything behind.
"""

import hashlib
import os
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from calib.support.home import own_folder

KEPT_DAYS = 30  # after another version's last use
# The import rules keep these parts above all compiled code, so a change to them cannot change it.
_ABOVE = ("validation", "results", "directory", "standing.py", "companions")


def _tidy(root: Path) -> None:
    """Delete the compiled code of versions that have not been used for KEPT_DAYS."""
    for other in root.iterdir():
        if time.time() - other.stat().st_mtime > KEPT_DAYS * 86400:
            shutil.rmtree(other, ignore_errors=True)


@cache
def folder() -> Path | None:
    """Return the folder for this version of the source, or None where nothing can be written."""
    science = Path(__file__).parents[1]
    sources = [file for file in sorted(science.rglob("*.py")) if file.relative_to(science).parts[0] not in _ABOVE]
    key = hashlib.sha256(b"".join(file.read_bytes() for file in sources) + numba.__version__.encode()).hexdigest()[:12]
    try:
        (mine := own_folder() / "compiled" / key).mkdir(parents=True, exist_ok=True)
        os.utime(mine)
    except (OSError, RuntimeError):
        return None
    with suppress(OSError):
        _tidy(mine.parent)
    return mine


def _tolerate_damage(dispatcher: Any) -> None:
    """Make a damaged file or a full disk cost only the time to compile, where numba itself would raise.

    numba has no public way to do this. If its private cache has changed, the cache is used as it is.
    """
    store = getattr(dispatcher, "_cache", None)
    if store is None or not all(hasattr(store, name) for name in ("load_overload", "save_overload", "flush")):
        return
    load, save = store.load_overload, store.save_overload

    def load_unless_damaged(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                store.flush()
            return None

    def save_if_possible(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    store.load_overload, store.save_overload = load_unless_damaged, save_if_possible


def cached_njit(function: Callable[..., Any], **options: Any) -> Any:
    """Return `numba.njit` of the function, cached in `folder()` if that can be written, and otherwise not at all."""
    config: Any = numba.config
    if (ours := folder()) and not config.DISABLE_JIT:
        users_choice, config.CACHE_DIR = config.CACHE_DIR, str(ours)
        try:
            with suppress(RuntimeError):  # numba has found no folder that it can write
                dispatcher = numba.njit(cache=True, **options)(function)
                if Path(dispatcher.stats.cache_path).is_relative_to(ours):
                    _tolerate_damage(dispatcher)
                    return dispatcher
        finally:
            config.CACHE_DIR = users_choice
    return numba.njit(**options)(function)
