"""Cuts paths down to file names, for pages that will be published."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from warehouse.store.snapshot import Snapshot

_FOLDER = re.compile(r".*[\\/]", re.DOTALL)
# The folders of a path that no table lists, such as one in the reason for an old refusal.
_ABSOLUTE = re.compile(r"""(?<![^\s'"(\[=])(?:[A-Za-z]:|~|\\)?[\\/](?:[^\s\\/]+(?: [^\s\\/,;→]+){0,3}[\\/])+(?=\S)""")
_PATHS = ("source", "rating_days")
_PROSE = ("message", "reason", "detail", "left_because")


def _paths_in(snapshot: Snapshot) -> Iterator[str]:
    yield from json.loads(snapshot.about()["input_hashes"])
    for table in ("inputs", "collectors", "systems", "findings"):
        for part in snapshot.stream(table):
            yield from part["source"].drop_null().unique().to_pylist()


class FileNames:
    """Cuts the paths in a row down to file names. In prose, it finds the known paths and any absolute ones."""

    def __init__(self, paths: Iterable[str]) -> None:
        self._names: dict[str, tuple[str, ...]] = {}
        for path in set(paths):
            if folder := _FOLDER.match(path):
                self._names[folder[0]] = (*self._names.get(folder[0], ()), path[folder.end() :])
        longest_first = sorted(self._names, key=len, reverse=True)
        self._folders = re.compile(rf"(?<![\w\\/])(?:{'|'.join(map(re.escape, longest_first)) or '(?!)'})")

    @classmethod
    def of(cls, *snapshots: Snapshot | None) -> "FileNames":
        return cls(path for snapshot in snapshots if snapshot for path in _paths_in(snapshot))

    def _cut(self, folder: re.Match[str]) -> str:
        """Drop a folder only if one of its files follows, so that a folder called `m` leaves `m/s` alone."""
        return "" if folder.string.startswith(self._names[folder[0]], folder.end()) else folder[0]

    def __call__(self, row: dict[str, Any]) -> dict[str, Any]:
        paths = {name: _FOLDER.sub("", row[name]) for name in _PATHS if row.get(name)}
        texts = [name for name in _PROSE if isinstance(row.get(name), str)]
        prose = {name: _ABSOLUTE.sub("", self._folders.sub(self._cut, row[name])) for name in texts}
        return row | paths | prose
