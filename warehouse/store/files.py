"""Stored files. Each is named by the hash of its content, never changes, and is checked whenever it is read."""

import hashlib
import logging
import re
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

import pyarrow as pa
import pyarrow.parquet as pq

from calib.records.findings import WarehouseError
from warehouse.store.atomic import write_whole

FOLDERS = ("journal", "pages", "tables", "results", "inputs")
# What comes before the hash only helps to find a file. A `.z` file is packed, and hashed as it was before.
_NAME = re.compile(r"(?:[0-9a-f]+[-+])*([0-9a-f]{24}|[0-9a-f]{64})\.(parquet|json|z)")


class Damaged(WarehouseError):
    """A stored file is missing, or is not what was written."""

    def __init__(self, folder: Path | None, name: str) -> None:
        state = "damaged" if folder and (folder / name).exists() else "missing"
        super().__init__(f"{Path(folder or '') / name} is {state}; run `windrate verify --repair`")
        self.name = name


@cache
def _warn_once(message: str) -> None:
    logging.getLogger("windrate").warning(message)


def go_on_without(damage: Damaged) -> None:
    """Warn on standard error that a command does without a file."""
    _warn_once(f"Warning: {damage}. This command goes on without that file")


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


def hash_in(name: str) -> str:
    """Return the hash that a file's name holds; empty if it is not one of ours."""
    match = _NAME.fullmatch(name.rpartition("/")[2])
    return match[1] if match else ""


def input_name(sha256: str) -> str:
    return f"inputs/{sha256}.z"


def _unpacked(packed: bytes) -> bytes:
    reader = zlib.decompressobj()
    data = reader.decompress(packed)
    if not reader.eof or reader.unused_data:
        raise zlib.error("cut short, or added to")
    return data


class Files:
    """Names are relative to the warehouse. With no folder, the files are held in memory.

    With `read_only`, the folder's files can be read, and all that is written is held in memory beside them.
    """

    def __init__(self, folder: Path | None = None, read_only: bool = False) -> None:
        self.folder = folder
        self.read_only = read_only
        self.sound_database: str | None = None  # the hash of `windrate.duckdb`, once that has been checked
        self._held: dict[str, bytes] = {}

    def names(self, place: str) -> list[str]:
        """Return the files in one folder."""
        held = [name for name in self._held if name.rpartition("/")[0] == place]
        if self.folder is None:
            return held
        found = (self.folder / place).iterdir() if (self.folder / place).is_dir() else ()
        return sorted({*held, *(f"{place}/{path.name}" for path in found if hash_in(path.name))})

    def everything(self) -> Iterator[str]:
        for top in FOLDERS if self.folder else ():
            found = (Path(self.folder or "") / top).rglob("*")
            yield from sorted(path.relative_to(self.folder or "").as_posix() for path in found if hash_in(path.name))

    def exact(self, name: str) -> bytes | None:
        """Return the content of that very file if it is sound, and otherwise None."""
        if self.folder is None or name in self._held:
            return self._held.get(name)
        try:
            data = (self.folder / name).read_bytes()
            data = _unpacked(data) if name.endswith(".z") else data
        except (FileNotFoundError, IsADirectoryError, NotADirectoryError, zlib.error):
            return None
        expected = hash_in(name)
        return data if expected and hashlib.sha256(data).hexdigest().startswith(expected) else None

    def read(self, name: str) -> bytes:
        """Return the content, or that of the file that a repair put in its place. Raise Damaged if neither is sound."""
        if (data := self.exact(name)) is not None:
            return data
        for other in self.names(name.rpartition("/")[0]):
            if other.rpartition("/")[2].startswith(f"{hash_in(name)}+") and (data := self.exact(other)) is not None:
                return data
        raise Damaged(self.folder, name)

    def is_readable(self, name: str) -> bool:
        try:
            self.read(name)
        except Damaged:
            return False
        return True

    def table(self, name: str, columns: list[str] | None = None) -> pa.Table:
        return pq.ParquetFile(pa.BufferReader(self.read(name))).read(columns, use_threads=False)

    def write(self, name: str, data: bytes) -> str:
        """Store `data`, whose hash `name` holds, unless a sound copy is there."""
        if self.folder is None or self.read_only:
            self._held[name] = data
        elif self.exact(name) is None:
            level = 6 if len(data) < 200_000 else 2
            write_whole(self.folder / name, zlib.compress(data, level) if name.endswith(".z") else data)
        return name

    def restore(self, name: str, data: bytes) -> None:
        """Put a lost file's rows back. Where they come out as other bytes, they go beside it under both hashes."""
        if hash_in(name).startswith(digest(data)):
            self.write(name, data)
        else:
            lost = PurePosixPath(name)
            self.write(str(lost.with_name(f"{hash_in(name)}+{digest(data)}{lost.suffix}")), data)
