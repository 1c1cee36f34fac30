"""A reader's finding holds, as data, what it assumes or what it is about."""

import pytest

from calib.records.findings import InputError
from flows import api
from tests.readers.support import COLLECTOR_HEADER, IDF
from tests.support import read
from warehouse.readers.certificates.ratings import read_ratings
from warehouse.readers.formats import read_bytes
from warehouse.readers.sources.foreign_files import NOT_RECOGNISED


def test_a_derived_figure_has_its_value_in_si():
    [finding] = read("id,kind,standard,area,intercept,slope [Btu/h ft2 F]\na,glazed,ashrae93,2,0.7,-1\n").findings
    assert (finding.code, finding.value, finding.unit) == ("value_derived", pytest.approx(5.678, abs=1e-3), "W/m²K")


def test_a_figure_that_is_read_as_thousands_has_its_value():
    [finding] = read(COLLECTOR_HEADER.replace(",", ";") + ";a5\na;glazed;ashrae93;2,5;0,7;4,5;10.620\n").findings
    assert (finding.value, finding.unit) == (10620, "J/m²K")


def test_an_assumed_word_is_given():
    assumed = {(f.record_id, f.field): f.value_text for f in read(IDF).findings if f.code == "default_taken"}
    assert assumed == {("Pool", "standard"): "ashrae96", ("Roof", "standard"): "ashrae93", ("Roof", "kind"): "glazed"}


def test_warnings_about_two_headers_are_two_findings():
    findings = read(f"{COLLECTOR_HEADER},area,AG\na,glazed,ashrae93,2.5,0.7,4.5,2,3\n").findings
    assert [finding.value_text for finding in findings] == ["area", "AG"]
    assert len({finding.identity for finding in findings}) == 2


def test_warnings_about_two_cells_of_a_certificate_are_two_findings():
    table = "Megajoules Per Panel Per Day\nA (-5 °C) 40 30 20 A (-9 °F) 10 10 19\n"
    assert [doubt.value_text for doubt in read_ratings(table, 2.0)[1]] == ["A clear", "A mildly_cloudy"]


def test_a_stray_file_is_passed_over_with_the_cause_alone():
    [finding] = read_bytes(b"x,y\n1,2\n", "a.md", named=False).findings
    assert finding.message == f"passed over: {NOT_RECOGNISED}"


def test_a_file_that_has_no_draft_is_not_told_to_print_one(tmp_path):
    (letter := tmp_path / "letter.csv").write_text("Dear all")
    with pytest.raises(InputError, match=f"{NOT_RECOGNISED}$"):
        api.layout(letter)
