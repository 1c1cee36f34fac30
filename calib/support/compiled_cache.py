"""Where compiled code is kept. Nothing else in the science touches the disk.

numba stamps a cached function with its own file alone, so it would run old physics after a change to a callee. Here
the folder is named by a hash of all of `calib`, and lies in the user's cache, where no install leaves anything behind.
"""

import hashlib
import os
import shutil
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

from calib.support.home import own_folder

KEPT_DAYS = 30  # after another version's last use


def _tidy(root: Path) -> None:
    for other in root.iterdir():
        if time.time() - other.stat().st_mtime > KEPT_DAYS * 86400:
            shutil.rmtree(other, ignore_errors=True)


@cache
def folder() -> Path | None:
    """None where nothing can be written."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    key = hashlib.sha256(b"".join(file.read_bytes() for file in sources) + numba.__version__.encode()).hexdigest()[:12]
    try:
        (mine := own_folder() / "compiled" / key).mkdir(parents=True, exist_ok=True)
        os.utime(mine)
    except (OSError, RuntimeError):
        return None
    with suppress(OSError):
        _tidy(mine.parent)
    return mine


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_func, py_file)

    def get_cache_path(self) -> str:
        return str(folder())

    def get_source_stamp(self) -> int:
        return 0  # the folder's name is the stamp

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Results(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    """A damaged file, or a full disk, costs only the time to compile."""

    _impl_class = _Results

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def enable_cache(dispatcher: Any) -> None:
    if folder() and hasattr(dispatcher, "py_func"):  # with NUMBA_DISABLE_JIT it is a plain function
        dispatcher._cache = _Cache(dispatcher.py_func)
