"""Collectors in SAM's SRCC library."""

import pytest

from tests.readers.support import SAM
from tests.support import read, said

WITH_UNITS = (
    "Name,SRCC Number,Type,Test Flow Rate,Area,FRta,FRUL\nUnits,,,{flow},ft2,,Btu/h-ft2-F\nx,1A,glazed,90,10,0.6,0.7\n"
)


def test_each_row_is_a_collector_named_by_its_certificate_if_it_has_one():
    contents = read(SAM)
    assert [(c.collector_id, c.kind, c.test_flow_kg_s_m2) for c in contents.records] == [
        ("2000001A", "glazed", 0.02),
        ("2000002Ai", "tubular", None),
        ("Nameless", "glazed", 0.02),
    ]


@pytest.mark.parametrize("placeholder", ["interim", "flow is zero"])
def test_a_placeholder_is_a_warning(placeholder):
    assert placeholder in said(read(SAM).findings, "warning")


def test_the_row_of_units_is_heeded():
    [record] = read(WITH_UNITS.format(flow="kg/h")).records
    assert (record.gross_area_m2, record.a1) == pytest.approx((0.92903, 3.97478), rel=1e-5)


def test_a_unit_that_cannot_be_converted_is_refused():
    assert "row 2, test_flow_kg_s: the unit 'gpm'" in said(read(WITH_UNITS.format(flow="gpm")).findings, "refused")
