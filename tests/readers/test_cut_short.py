"""A file that is still being copied never gives a wrong record."""

import pytest

from tests import sheets
from tests.readers.support import IDF, SAM, SAVED_AS
from tests.support import CASES, figures, read

NIGHTS = CASES / "nights"
WHOLE = (NIGHTS / "night1" / "dir.csv").read_text()
QUOTED = "".join('"' + line.replace(",", '","') + '"\n' for line in WHOLE.splitlines())


def warnings_and_refusals(contents):
    return [(f.severity, f.code, f.record_id) for f in contents.findings if f.severity != "note"]


def ids(contents):
    return [record.record_id for record in contents.records]


def test_a_slope_that_was_cut_is_refused_by_its_id():
    contents = read((NIGHTS / "night2_half_csv" / "dir.csv").read_bytes())
    assert ids(contents) == ["A-1"]
    assert warnings_and_refusals(contents) == [("refused", "cut_short", "A-2")]


@pytest.mark.parametrize("text", [WHOLE, QUOTED, WHOLE.replace(",", ";").replace("\n", "\r\n"), SAM, IDF])
def test_no_cut_before_a_rows_last_cell_changes_a_record(text):
    whole = figures(read(text))
    for end in range(len(text)):
        line_start, rest = text[:end].rpartition("\n")[2], text[end:].partition("\n")[0]
        in_last_cell = text != IDF and line_start and line_start.count('"') % 2 == 0 and not {",", ";"} & set(rest)
        contents = read(text[:end])
        assert in_last_cell or all(record in whole for record in figures(contents)), text[:end]
        assert {f.record_id for f in contents.findings} <= {None, *ids(read(text))}, text[:end]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (WHOLE[: WHOLE.index("3.6")], "A-1"),
        (WHOLE[: WHOLE.index("A-3") + 2], None),
        (QUOTED[:-3], "A-3"),
        (SAM[: SAM.index(",0.3,2")], "2000002Ai"),
        (IDF[:-4], "Roof"),
        (IDF[: IDF.index("flatplate") + 3], None),
    ],
)
def test_the_refusal_names_the_id_unless_the_id_itself_was_cut(text, name):
    assert warnings_and_refusals(read(text)) == [("refused", "cut_short", name)]


def test_a_whole_file_needs_no_final_line_break():
    contents = read(WHOLE.rstrip())
    assert figures(contents) == figures(read(WHOLE))
    assert not warnings_and_refusals(contents)


def test_rows_may_leave_out_their_empty_last_cells():
    text = WHOLE.replace("3.6,0.014,0.1", "3.6").replace("3.9,0.012,0.1\n", "3.9")
    assert ids(contents := read(text)) == ["A-1", "A-2", "A-3"]
    assert not warnings_and_refusals(contents)


@pytest.mark.parametrize("lost", ["1\n", "0.1\n"])
def test_an_unfinished_last_cell_is_read_with_a_warning(lost):
    contents = read(WHOLE.removesuffix(lost))
    assert len(contents.records) == 3
    assert warnings_and_refusals(contents) == [("warning", "maybe_cut_short", "A-3")]


def test_a_cut_inside_a_character_does_not_garble_the_other_rows():
    contents = read(WHOLE.replace("A-1", "Süd").encode() + "Ö".encode()[:1])
    assert ids(contents) == ["Süd", "A-2", "A-3"]
    assert warnings_and_refusals(contents) == [("refused", "cut_short", None)]


@pytest.mark.parametrize("kind", ["workbook", "Parquet", "PDF"])
def test_a_binary_file_without_its_end_is_refused_as_cut_short(kind):
    data = sheets.as_pdf(sheets.UNGLAZED) if kind == "PDF" else SAVED_AS[kind]
    for end in (8, len(data) // 2, len(data) - 4):
        contents = read(data[:end])
        assert not contents.records
        assert warnings_and_refusals(contents) == [("refused", "cut_short", None)]
        assert "still being copied" in contents.findings[0].message
