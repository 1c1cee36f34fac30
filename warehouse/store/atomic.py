"""Files that appear whole or not at all."""

import os
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

PARTIAL = ".partial"
LOCK_PAUSES_S = (0.05, 0.2, 0.5, 1.0)


def sync(path: Path) -> None:
    """Flush a file, or a folder's entries, to the disk."""
    if path.is_dir() and os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
        if sys.platform == "darwin":  # where fsync leaves the data in the drive's own cache
            import fcntl

            with suppress(OSError):  # not every file system can
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    finally:
        os.close(descriptor)


def swap_in(new: Path, target: Path) -> None:
    """Rename `new` to `target`. On Windows that fails while a virus scanner has either open, so it is tried again."""
    for pause in LOCK_PAUSES_S:
        try:
            new.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    new.replace(target)


def write_whole(path: Path, data: bytes) -> None:
    """Write a file so that, whatever stops the process, it is either whole or as it was."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name[:16]}.{uuid.uuid4().hex[:8]}{PARTIAL}")
    try:
        partial.write_bytes(data)
        sync(partial)
        swap_in(partial, path)
        sync(path.parent)
    finally:
        partial.unlink(missing_ok=True)


def parquet_bytes(table: pa.Table) -> bytes:
    """Return the table as Parquet with a lean footer. Equal tables give equal bytes, however they were made."""
    sink = pa.BufferOutputStream()
    lean = {"store_schema": False, "write_statistics": False, "use_dictionary": len(table) > 1000}
    whole = table.combine_chunks()
    is_small = len(whole) <= 1000 and not any(pa.types.is_nested(field.type) for field in whole.schema)
    level = 6 if is_small else 1  # packing harder costs a small table no time
    pq.write_table(whole, sink, compression="zstd", compression_level=level, **lean)
    return bytes(sink.getvalue())
