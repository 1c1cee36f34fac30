"""Keeps what windrate writes away from a warehouse, and from the inputs of its directory."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlparse

from calib.records.findings import InputError
from warehouse.readers.sources.files import DATA, is_warehouse, named_file, read_file
from warehouse.store.files import Damaged
from warehouse.store.journal import Journal
from warehouse.store.snapshot import Snapshot, head_of

# Statements that name a file to write somewhere among their strings; COPY does so after TO.
_WRITERS = {"attach", "export", "set", "pragma", "call", "install"}
_PLAIN = re.compile(r"""'(?:[^']|'')*'|"(?:[^"]|"")*"|[\w.]+""")


def _real(path: str | Path) -> Path:
    return Path(os.path.realpath(path))


def _identity(path: Path) -> tuple[int, int]:
    return path.stat().st_dev, path.stat().st_ino


def _holds_records(path: Path) -> bool:
    contents = read_file(named_file(path))
    return bool(contents.records or contents.weathers) and not contents.exported


def _statements(sql: str) -> Iterator[list[str]]:
    """Return each statement as its tokens, by DuckDB's scanner. Old versions leave a comment on the token before."""
    import duckdb

    data, tokens = sql.encode(), list[str]()
    for start, end in pairwise([*(place for place, _ in duckdb.tokenize(sql)), len(data)]):
        text = data[start:end].decode(errors="replace").strip()
        if text.startswith(";"):
            yield tokens
            tokens = []
        elif not text.startswith(("--", "/*")):
            tokens.append(text)
    yield tokens


def _word(token: str) -> str:
    return match[0].lower() if (match := re.match(r"\w+", token)) else token[:1]


def _text(token: str) -> str | None:
    """Return the text of a plain string or name, or None for anything that DuckDB would have to work out."""
    match = _PLAIN.match(token)
    if not match or not re.match(r"\s*(?:$|--[^\n]*$|/\*.*\*/$)", token[match.end() :], re.DOTALL):
        return None
    quote = match[0][0]
    return match[0][1:-1].replace(quote * 2, quote) if quote in "'\"" else match[0]


def _targets(tokens: list[str]) -> Iterator[str | None]:
    """Return the paths that a statement may write to."""
    words = [_word(token) for token in tokens]
    while words[:1] in (["explain"], ["analyze"], ["analyse"]):
        words, tokens = words[1:], tokens[1:]
    if words[:1] and words[0] in _WRITERS:
        if words[0] != "attach" or "read_only" not in words:
            yield from (_text(token) for token in tokens if re.match(r"""\w?['"$]""", token))
    elif "copy" in words and words[0] in ("copy", "prepare", "explain", "("):
        depth = 0
        for place, word in enumerate(words[:-1]):
            depth += (word == "(") - (word == ")")
            if word == "to" and depth == 0:
                end = next((i for i in range(place + 2, len(words)) if words[i] != "." != words[i - 1]), len(words))
                parts = [part if part == "." else _text(part) for part in tokens[place + 1 : end]]
                yield None if None in parts else "".join(map(str, parts))


@dataclass(frozen=True)
class Guard:
    folder: Path
    inputs: frozenset[Path]
    inboxes: frozenset[Path]  # the folders in which inputs were found

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Guard":
        """Guard the inputs of the last run, of the last completed one, and of the one that holds the directory."""
        journal, inputs, inboxes = Journal.read(snapshot.journal.folder), set[Path](), set[Path]()
        lines = (journal.completed[-1], journal.runs[-1])
        runs = [Snapshot(journal, line) for line in lines if not line.file or journal.files.is_readable(line.file)]
        for last in (*runs, *filter(None, [head_of(journal)])):
            start, files = Path(last.run.directory or ""), last.rows("inputs")
            names = [file["source"] for file in files] or json.loads(last.about()["input_hashes"])
            inputs |= {_real(start / name) for name in names}
            inboxes |= {_real((start / file["source"]).parent) for file in files if not file["named"]}
            with suppress(Damaged):  # the file of a kept record may have come back since
                kept = {name for part in last.stream("directory") for its in part["files"].to_pylist() for name in its}
                inputs |= {path for name in kept if (path := _real(start / name)).exists()}
        return cls(_real(journal.folder), frozenset(inputs), frozenset(inboxes))

    @classmethod
    def of_files(cls, paths: Iterable[Path]) -> "Guard":
        """Guard these inputs, for a command that has no warehouse."""
        return cls(_real(DATA), frozenset(map(_real, paths)), frozenset())

    def check(self, path: str | Path, whole_folder: bool = False) -> None:
        """Raise InputError if `path` must not be written. `whole_folder`: all under it may be replaced too."""
        real = _real(path)
        if real.is_relative_to(self.folder) or any(map(is_warehouse, real.parents)):
            raise InputError(f"{path} is in a warehouse, which only runs may write to; choose another place")
        if real in self.inputs or real.is_relative_to(_real(DATA)) or self._is_linked(real):
            raise InputError(f"{path} is an input of the last run, and is not overwritten; choose another name")
        if real.parent in self.inboxes and _holds_records(real):
            raise InputError(f"{path} is an input for the next run, and is not overwritten; choose another name")
        if whole_folder and any(kept.is_relative_to(real) for kept in (self.folder, *self.inputs)):
            raise InputError(f"{path} holds the warehouse, or an input of the last run; choose another folder")

    @cached_property
    def _identities(self) -> set[tuple[int, int]]:
        return {_identity(path) for path in self.inputs if path.exists()}

    def _is_linked(self, real: Path) -> bool:
        """Return whether it is an input by another name: a hard link, or another letter case where that is one file."""
        return real.is_file() and _identity(real) in self._identities


def check_sql(snapshot: Snapshot, sql: str) -> None:
    """Raise InputError if a statement would write where it must not."""
    for tokens in filter(None, _statements(sql)):
        is_setting = _word(tokens[0]) in ("set", "pragma")
        if is_setting and "home_directory" in " ".join(tokens).lower():
            raise InputError("home_directory cannot be set here; write the path in full")
        for target in _targets(tokens):
            if target is None:
                raise InputError("write the file's name as a plain string, so that it can be checked")
            if target:
                path = unquote(urlparse(target).path) if target.startswith("file:") else target
                Guard.of(snapshot).check(os.path.expanduser(path), whole_folder=not is_setting)  # noqa: PTH111
