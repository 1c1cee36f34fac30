"""What a run consists of: for each stage, a list of the stored rows that it uses, and for whom.

Lists, and tables of input records, are cut into pieces at places that their own content decides. So an edit changes
one piece, and the next run shares all the others.
"""

import json
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa

from warehouse.schema import TABLES
from warehouse.store.atomic import parquet_bytes
from warehouse.store.files import Files, digest, hash_in

T = TypeVar("T")

# In records, on average. An edit stores its piece and its pages again; every run's entry names all its pages.
USUAL_PIECE, USUAL_PAGE = 32, 64


class Owner(NamedTuple):
    """Whose a result is. The result itself does not say, since equal records share one."""

    collector_id: str | None = None
    system_id: str | None = None
    site_id: str | None = None


class Use(NamedTuple):
    """One result of a batch in `results/`; or a piece of a table in `tables/`, whose rows name their own owners."""

    key: str
    file: str
    owner: Owner = Owner()

    @property
    def is_piece(self) -> bool:
        return self.file.startswith("tables/")


def piece_use(file: str) -> Use:
    return Use(hash_in(file), file)


def _pieces(items: Iterable[T], label: Callable[[T], Any], usual: int) -> Iterator[list[T]]:
    """Neighbours with one label stay together."""
    piece, last = list[T](), None
    for item in items:
        if (name := label(item)) != last and piece and zlib.crc32(ascii(name).encode()) % usual == 0:
            yield piece
            piece = []
        piece.append(item)
        last = name
    if piece:
        yield piece


def store_piece(files: Files, table: str, rows: pa.Table) -> Use:
    data = parquet_bytes(rows)
    return piece_use(files.write(f"tables/{table}/{digest(data)}.parquet", data))


def store_rows(files: Files, table: str, rows: Iterable[dict[str, Any]]) -> list[Use]:
    """Store a table that does not come from a step."""

    def record(row: dict[str, Any]) -> Any:
        return row.get("system_id") or row.get("collector_id") or row.get("record_id") or row.get("source")

    return [store_piece(files, table, TABLES[table].of(piece)) for piece in _pieces(rows, record, USUAL_PIECE)]


def page_bytes(uses: Iterable[Use]) -> bytes:
    return json.dumps([(use.key, use.file, *use.owner) for use in uses], separators=(",", ":")).encode()


def page_name(page: str) -> str:
    return f"pages/{page}.z"


def store_pages(files: Files, uses: Iterable[Use]) -> list[str]:
    """Store a list, and return the hashes of its pages."""
    pages = map(page_bytes, _pieces(uses, lambda use: use.key if use.is_piece else use.owner[:2], USUAL_PAGE))
    return [hash_in(files.write(page_name(digest(data)), data)) for data in pages]


def read_page(files: Files, page: str) -> list[Use]:
    return [Use(key, file, Owner(*owner)) for key, file, *owner in json.loads(files.read(page_name(page)))]
