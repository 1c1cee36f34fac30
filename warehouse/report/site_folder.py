"""The folder of a site, in which only windrate's own files are ever replaced or removed."""

import os
import re
import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from calib.records.findings import InputError
from warehouse.store.atomic import PARTIAL, swap_in
from warehouse.store.guard import Guard

MARKER = ".windrate-site"
ASSET_TAG = "/* generator: windrate */\n"
_PAGE_TAG = '<meta name="generator" content="windrate">'


def _is_own(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(300)
    return _PAGE_TAG.encode() in start or start.startswith(ASSET_TAG.encode())


@dataclass(frozen=True)
class SiteFolder:
    path: Path
    guard: Guard

    def own_files(self, subfolders: Iterable[str], pattern: re.Pattern[str]) -> set[str]:
        """Return the files that windrate wrote. Both name and content must match: a user's copy has the tag too."""
        found = (path for name in subfolders for path in (self.path / name).glob("*"))
        return {f"{path.parent.name}/{path.name}" for path in found if pattern.fullmatch(path.name) and _is_own(path)}

    def claim(self, names: Sequence[str]) -> None:
        """Mark the folder as a site. If any of `names` may not be written, raise InputError and write nothing."""
        # The marker hides the folder from runs, so it must hold no input.
        self.guard.check(self.path, whole_folder=True)
        self.guard.check(marker := self.path / MARKER)
        subfolders = sorted({(self.path / name).parent for name in names} - {self.path})
        taken = [path for path in (self.path, *subfolders) if os.path.lexists(path) and not path.is_dir()]
        taken += [path for path in subfolders if path.is_symlink()]
        for path in (self.path / name for name in names):
            self.guard.check(path)
            if os.path.lexists(path) and not _is_own(path):
                taken.append(path)
        if taken:
            raise InputError(f"{taken[0]} is not windrate's, so no site was written; move it, or choose another folder")
        for path in (self.path, *subfolders):
            path.mkdir(parents=True, exist_ok=True)
        if not os.path.lexists(marker):
            marker.touch()

    def write(self, name: str, text: str) -> None:
        """Replace a file in one step, as the folder may be being served.

        Unlike `write_whole`, this does not flush to the disk. That is slow, and a site can be written again.
        """
        partial = self.path / f"{name}.{uuid.uuid4().hex[:8]}{PARTIAL}"
        try:
            partial.write_bytes(text.encode())
            swap_in(partial, self.path / name)
        finally:
            partial.unlink(missing_ok=True)

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            (self.path / name).unlink(missing_ok=True)
