"""The files inside zip and gzip archives. They are unpacked in memory, one at a time, and never written."""

import gzip
import io
import re
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import PurePath, PurePosixPath

from calib.records.findings import Finding, InputError
from warehouse.readers import limits
from warehouse.readers.limits import cut_short
from warehouse.readers.options import CONFIG_NAME, ReadOptions, is_clutter

MOST_MEMBERS = 20_000
MOST_LEVELS = 4
_GZIP = b"\x1f\x8b"
_ZIP_END = b"PK\x05\x06"
_CHUNK = 1 << 20
# Workbooks and other office documents are zip files too, and hold one of these.
_DOCUMENT_PARTS = frozenset(("[Content_Types].xml", "xl/workbook.xml", "xl/workbook.bin", "mimetype"))
_DOCUMENT_START = re.compile(rb"\[Content_Types\]|_rels/|docProps/|xl/|word/|mimetype")
_UNSAFE = re.compile(r"^/|^[A-Za-z]:|(?:^|/)\.\.(?:/|$)|[\x00-\x1f\x7f-\x9f]")
UTF8_FLAG = 0x800
# What zipfile raises on a corrupt file.
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError)


@dataclass(frozen=True)
class Member:
    data: bytes
    source: str  # the archive's, a slash, and the member's name
    named: bool


class _OverLimit(Exception):
    """Refuses the outermost archive, however deep it is raised."""


def has_zip_end(data: bytes) -> bool:
    return _ZIP_END in data[-70_000:-18]


def is_archive(data: bytes) -> bool:
    if not data.startswith(b"PK\x03\x04"):
        return data.startswith((_GZIP, _ZIP_END))
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _DOCUMENT_PARTS.isdisjoint(archive.namelist())
    except ZIP_ERRORS:
        return not _DOCUMENT_START.match(data, 30)  # the name of its first entry


def _measure_workbook(data: bytes) -> int:
    """Return the bytes that a workbook unpacks to; 0 for any other file."""
    if not data.startswith(b"PK"):
        return 0
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return sum(entry.file_size for entry in archive.infolist())
    except ZIP_ERRORS:
        return 0


def _damage_error(what: str) -> InputError:
    return InputError(f"{what} is damaged, and cannot be unpacked; pack or copy it again", code="damaged_file")


def _name_of(entry: zipfile.ZipInfo) -> str:
    """Return an entry's path. macOS writes it in UTF-8 without saying so, and `zipfile` then takes it for cp437."""
    name = entry.filename
    if not entry.flag_bits & UTF8_FLAG:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode("utf-8")
    return name.replace("\\", "/")


def _read_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    if entry.flag_bits & 1:
        message = "this file in the archive is locked with a password; pack it again without one"
        raise InputError(message, code="encrypted_file")
    # The other methods cannot be stopped at a given size, so a few bytes could fill the memory.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        message = (
            "this file is compressed by a method that windrate does not read; "
            "unpack it, or pack it again as an ordinary zip (Deflate)"
        )
        raise InputError(message, code="bad_archive_member")
    try:
        with archive.open(entry) as stream:  # one that holds more than it declares stops here, and fails its checksum
            return stream.read(entry.file_size + 1)
    except ZIP_ERRORS:
        raise _damage_error("this file in the archive") from None


def _find_own_folders(names: list[PurePosixPath]) -> set[PurePosixPath]:
    """Return the folders that are warehouses, or sites that windrate wrote."""
    with_tables = {folder.parent for name in names for folder in name.parents if folder.name == "tables"}
    warehouses = {name.parent for name in names if name.name in ("writer.lock", "manifest.json")} & with_tables
    return warehouses | {name.parent for name in names if name.name == ".windrate-site"}


class _Unpacker:
    """Keeps one count of bytes and files through all levels."""

    def __init__(self, options: ReadOptions, packed_bytes: int) -> None:
        self._options, self._bytes, self._files = options, 0, 0
        self._most = min(max(limits.OTHER_BYTES, limits.PACKING * packed_bytes), limits.FILE_BYTES)

    def _count_against_limits(self, size: int, files: int = 0) -> None:
        self._bytes, self._files = self._bytes + size, self._files + files
        if self._bytes > self._most:
            raise _OverLimit(
                f"the unpacked archive is over the limit of {self._most:,} bytes for an archive of its size"
            )
        if self._files > MOST_MEMBERS:
            raise _OverLimit(f"the archive is over the limit of {MOST_MEMBERS:,} files")

    def _unpack_gzip(self, packed: Member) -> Iterator[Member | Finding]:
        size = 0
        try:
            # Its stated size cannot be trusted, so it is measured before any of it is kept.
            with gzip.GzipFile(fileobj=io.BytesIO(packed.data)) as stream:
                while chunk := stream.read(_CHUNK):
                    self._count_against_limits(len(chunk))
                    size += len(chunk)
                stream.seek(0)
                data = stream.read(size)
        except EOFError:
            raise cut_short("the end of the archive is missing") from None
        except (OSError, zlib.error):
            raise _damage_error("the archive") from None
        name = re.sub(r"(?i)(?<=.)\.gz(?:ip)?$", "", PurePath(packed.source).name)
        yield Member(data, f"{packed.source}/{name}", packed.named)

    def _choose_entries(self, archive: zipfile.ZipFile, source: str) -> Iterator[tuple[str, zipfile.ZipInfo] | Finding]:
        """Yield, in order of name, each entry that would be read in a folder, or the finding on why it is not."""
        entries = [(_name_of(entry), entry) for entry in archive.infolist()]
        self._count_against_limits(0, len(entries))
        entries = sorted((pair for pair in entries if not pair[0].endswith("/")), key=lambda pair: pair[0])
        sound = [PurePosixPath(name) for name, _ in entries if len(name) <= 1000]
        ours, seen = _find_own_folders(sound), set[PurePosixPath]()
        for name, entry in entries:
            path = PurePosixPath(name)
            if _UNSAFE.search(name) or not path.name or len(name) > 1000 or path.parts[40:]:
                message = (
                    f"{name[:80]!r} is not a safe path inside an archive, so that file is not read; "
                    "pack it again under a simple relative name"
                )
                yield Finding("refused", message, source=source, code="bad_archive_member")
            elif not ours.isdisjoint(path.parents) or self._options.ignores(name):
                continue
            elif path.name == CONFIG_NAME:
                message = "settings inside an archive are not used; put the file beside the archive, or use --config"
                yield Finding("warning", message, source=f"{source}/{path}", code="passed_over")
            elif any(map(is_clutter, path.parts)):
                continue
            elif stat.S_ISLNK(entry.external_attr >> 16):
                message = "passed over: this is a symbolic link; pack the file that it points to"
                yield Finding("warning", message, source=f"{source}/{path}", code="passed_over")
            elif path in seen:
                message = "the archive has two files of this name, and only the first is read; rename one"
                yield Finding("refused", message, source=f"{source}/{path}", code="bad_archive_member")
            else:
                seen.add(path)
                yield f"{source}/{path}", entry

    def _unpack_zip(self, packed: Member) -> Iterator[Member | Finding]:
        if not has_zip_end(packed.data):
            raise cut_short("the end of the archive is missing")
        try:
            archive = zipfile.ZipFile(io.BytesIO(packed.data))
        except ZIP_ERRORS:
            raise _damage_error("the archive") from None
        with archive:
            wanted = list(self._choose_entries(archive, packed.source))
            if not wanted:
                raise InputError("the archive holds no file to read; pack it again, or remove it", code="empty_file")
            self._count_against_limits(sum(item[1].file_size for item in wanted if isinstance(item, tuple)))
            for item in wanted:
                if isinstance(item, Finding):
                    yield item
                    continue
                try:
                    yield Member(_read_entry(archive, item[1]), item[0], named=False)
                except InputError as error:
                    yield error.finding(item[0])

    def unpack(self, packed: Member, level: int = 1) -> Iterator[Member | Finding]:
        if level > MOST_LEVELS:
            raise _OverLimit(f"the archives inside one another are over the limit of {MOST_LEVELS} levels")
        for item in self._unpack_gzip(packed) if packed.data.startswith(_GZIP) else self._unpack_zip(packed):
            if isinstance(item, Finding):
                yield item
            elif is_archive(item.data):
                try:
                    yield from self.unpack(replace(item, named=False), level + 1)
                except InputError as error:
                    yield error.finding(item.source)
            else:
                self._count_against_limits(_measure_workbook(item.data))
                yield item


def unpack_members(archive: Member, options: ReadOptions) -> Iterator[Member | Finding]:
    """Yield each file at any depth, or why it is not read. Raise InputError if the whole archive is refused."""
    try:
        yield from _Unpacker(options, len(archive.data)).unpack(archive)
    except _OverLimit as error:
        raise InputError(f"{error}; unpack or split it", code="too_large") from None
