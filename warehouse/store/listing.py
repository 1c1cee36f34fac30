"""What a run consists of: for each stage, a list of the stored rows that it uses, and for whom.

Lists, and tables of input records, are cut into pieces at places that their own content decides. So an edit changes
one piece, and the next run shares all the others.
"""

import json
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, islice
from sys import intern
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from warehouse.schema import TABLES
from warehouse.store.atomic import parquet_bytes
from warehouse.store.files import Files, digest, hash_in

T = TypeVar("T")

# In records, on average. An edit stores its piece and its pages again; every run's entry names all its pages.
USUAL_PIECE, USUAL_PAGE = 32, 64
MANY_ITEMS = 64  # rows or results of one record, as at many sites, that count as one more record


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
    """Yield the items in pieces of about `usual` labels, or fewer if each has many items.

    Neighbours with one label stay together.
    """
    piece = list[T]()
    for name, group in groupby(items, label):
        alike = list(group)
        if piece and zlib.crc32(ascii(name).encode()) % usual < max(len(alike) // MANY_ITEMS, 1):
            yield piece
            piece = []
        piece += alike
    if piece:
        yield piece


def store_piece(files: Files, table: str, rows: pa.Table) -> Use:
    data = parquet_bytes(rows)
    return piece_use(files.write(f"tables/{table}/{digest(data)}.parquet", data))


def record_ids(rows: pa.Table) -> pa.ChunkedArray:
    """Return the id of the record that each row is about; or its source, if it is about none."""
    names = [name for name in ("system_id", "collector_id", "record_id", "source") if name in rows.column_names]
    return pc.coalesce(*(rows[name] for name in names)) if names else pa.chunked_array([pa.nulls(len(rows))])


def store_table(files: Files, table: str, rows: pa.Table) -> list[Use]:
    """Store a table that does not come from a step."""
    ids, rows = record_ids(rows).to_pylist(), rows.combine_chunks()
    pieces = _pieces(range(len(rows)), ids.__getitem__, USUAL_PIECE)
    return [store_piece(files, table, rows.slice(piece[0], len(piece))) for piece in pieces]


def table_of(table: str, rows: Iterable[dict[str, Any]]) -> pa.Table:
    """Return rows as a table, with only some of them in memory as dictionaries at a time."""
    parts, rest = [TABLES[table].arrow.empty_table()], iter(rows)
    while some := list(islice(rest, 2000)):
        parts.append(TABLES[table].of(some))
    return pa.concat_tables(parts)


def page_bytes(uses: Iterable[Use]) -> bytes:
    return json.dumps([(use.key, use.file, *use.owner) for use in uses], separators=(",", ":")).encode()


def page_name(page: str) -> str:
    return f"pages/{page}.z"


def store_pages(files: Files, uses: Iterable[Use]) -> list[str]:
    """Store a list, and return the hashes of its pages."""
    pages = map(page_bytes, _pieces(uses, lambda use: use.key if use.is_piece else use.owner[:2], USUAL_PAGE))
    return [hash_in(files.write(page_name(digest(data)), data)) for data in pages]


def read_page(files: Files, page: str) -> list[Use]:
    lines = json.loads(files.read(page_name(page)))
    return [
        Use(key, intern(file), Owner(collector, system and intern(system), site and intern(site)))
        for key, file, collector, system, site in lines
    ]
