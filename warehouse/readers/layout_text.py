"""Layouts as the TOML that `windrate layout` prints."""

import json
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from calib.records.findings import InputError, in_order
from warehouse.readers.accounts import Draft
from warehouse.readers.layout import KINDS, Layout, column_number, split_target
from warehouse.readers.options import ReadOptions
from warehouse.readers.sources.files import named_file, read_file

_FIRST = ("files", "sheet", "table", "range", "records", "skip", "width", "delimiter", "decimal", "missing")
_OF_TIME = ("time_format", "time_zone", "site_time_zone", "stamps", "stamp_offset_h", "correct_clock")


def _format_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_format_toml(key)} = {_format_toml(its)}" for key, its in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _as_comment(text: str) -> str:
    """Return users' text so that it stays inside one comment."""
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()


def _find_missing_columns(layout: Layout) -> Iterator[tuple[str, str]]:
    """Yield each column that is needed and that the layout does not give, with what it takes."""
    named = {*layout.values, *(split_target(text)[0] for text in layout.at.values())}
    if layout.table == "weather":
        yield from (
            (name, "in degrees; south and west are negative") for name in ("latitude", "longitude") if name not in named
        )
        return
    kind = KINDS[layout.table_name]
    for name in kind.required(named):
        choices = ", ".join(kind.choices_of(name))
        if name not in named:
            yield name, f"needed: {choices or kind.unit_of(name) or 'any name'}"
    if layout.table == "collectors" and not {"temperature_basis", "standard"} & named:
        yield "temperature_basis", "inlet or mean; needed for ISO 9806:2013"


def _reading_order(place: str) -> tuple[int, int]:
    letters = place.rstrip("0123456789")
    return int(place[len(letters) :] or 0), column_number(letters)


def _write_lines(draft: Draft) -> Iterator[str]:
    layout, blank = draft.layout, Layout.model_construct()
    if draft.fault:
        yield from textwrap.wrap(
            _as_comment(f"This is a draft. {draft.fault.field + ': ' if draft.fault.field else ''}{draft.fault}."),
            110,
            initial_indent="# ",
            subsequent_indent="# ",
        )
    yield "[[mapping]]"
    for key in (*_FIRST, *_OF_TIME, "translate"):
        if (value := getattr(layout, key)) != getattr(blank, key):
            yield f"{key} = {_format_toml(value)}"
    if layout.table in ("weather", "test_points"):
        examples = {"time_format": '"%d.%m.%Y %H:%M"', "time_zone": '"UTC+1"', "stamps": '"start"'}
        yield from (f"# {key} = {example}" for key, example in examples.items() if getattr(layout, key) is None)
    wanted = list(_find_missing_columns(layout))
    if layout.values or wanted:
        yield "[mapping.values]  # for every record"
    yield from (f"{name} = {_format_toml(value)}" for name, value in layout.values.items())
    yield from (f'# {name} = ""  # {what}' for name, what in wanted)
    yield "[mapping.at]"
    for place in sorted({*layout.at, *draft.titles}, key=_reading_order):
        title = _as_comment(draft.titles.get(place, ""))[:70]
        if place in layout.at:
            yield f"{place} = {_format_toml(layout.at[place])}" + (f"  # {title}" if title else "")
        else:
            yield f"# {place} = {_format_toml(draft.hints.get(place, ''))}  # {title}"


def layout_text(draft: Draft) -> str:
    """Return one `[[mapping]]`. The places that it does not read, and the values that it lacks, are comments."""
    return "\n".join(_write_lines(draft)) + "\n"


def layouts_of(path: Path, options: ReadOptions) -> str:
    """Return the layouts that a file is read by, as TOML. Raise InputError if it has none, and is not read either."""
    file = next((its for its in (path, *path.parents) if its.is_file()), path)  # a finding may name an archive's member
    if file.is_dir():
        raise InputError(f"{path} is a folder; name one file")
    contents = read_file(named_file(file), options.model_copy(update={"strict": False}))
    drafts = [draft for account in contents.accounts for draft in account.drafts]
    if drafts:
        return "\n".join(map(layout_text, drafts))
    if not (contents.records or contents.weathers) and contents.findings:
        raise InputError(str(in_order(contents.findings)[0]))
    return f"# {_as_comment(str(path))} has a fixed format, which needs no layout.\n"
