"""A tube's two incidence angle modifiers, in tables and on certificates."""

import pytest

from calib.collector.optics import modifier_of
from calib.records.collector import Collector
from tests.sheets import LATER, as_html, as_pdf
from tests.support import read, said
from warehouse.readers.find.column_names import column_of


@pytest.mark.parametrize(
    ("name", "headers"),
    [
        ("iam_50", ["K50", "KθT(50°)", "K_T 50", "IAM trans 50", "Transversal IAM at 50 deg", "IAM (50°)", "K50 [-]"]),
        ("iam_long_30", ["KθL,coll (30°)", "iam_l_30", "IAM longitudinal 30°", "Longitudinal 30", "iam_30_long"]),
        (None, ["T50", "L 30", "50", "IAM long 35"]),
    ],
)
def test_a_header_names_the_modifiers_axis_and_angle(name, headers):
    found = {header: (column := column_of(header, Collector)) and column.name for header in headers}
    assert found == dict.fromkeys(headers, name)


ANGLES, ACROSS, ALONG = "θ\t20\t40\t50\t60", "1.08\t1.37\t1.40\t1.34", "0.99\t0.97\t0.93\t0.87"
ACROSS_LAW, ALONG_LAW = "K = 1.0 +1.2200 (S) -0.9000 (S)²", "K = 1.0 -0.126 (S)"
TUBE_SHEET = LATER[: LATER.index("Incident Angle")].replace("Glazed Flat Plate", "Tubular")


@pytest.mark.parametrize("typeset", [str, as_pdf, as_html])
@pytest.mark.parametrize(
    "modifiers",
    [
        f"Transverse Incident Angle Modifier\n{ANGLES}\nK\t{ACROSS}\nLongitudinal Modifier\n{ANGLES}\nK\t{ALONG}",
        f"Longitudinal Incident Angle Modifier\n{ANGLES}\nK\t{ALONG}\nTransverse Modifier\n{ANGLES}\nK\t{ACROSS}",
        f"Incident Angle Modifier\n{ANGLES}\nLongitudinal\t{ALONG}\nTransversal\t{ACROSS}",
        f"Incident Angle Modifier\n{ANGLES}\nKθT\t{ACROSS}\nKθL\t{ALONG}",
        f"Longitudinal\tTransverse\n{ANGLES}\t{ANGLES}\nK\t{ALONG}\tK\t{ACROSS}",
        f"Transverse Modifier\tLongitudinal Incident Angle Modifier at 50°: 0.93\n{ANGLES}\nK\t{ACROSS}",
        f"Longitudinal: {ALONG_LAW}\nTransverse: {ACROSS_LAW}",
        f"{ALONG_LAW} (longitudinal)\n{ACROSS_LAW} (transverse)",
        f"Longitudinal modifier\n{ALONG_LAW}\nTransverse modifier\n{ANGLES}\nK\t{ACROSS}",
        f"{ACROSS_LAW}\nIAM perpendicular to the tubes is listed above. IAM parallel to the tubes = 1.0 - 0.126(S)",
    ],
)
def test_a_certificates_two_modifiers_are_read_in_any_order_and_form(modifiers, typeset):
    contents = read(typeset(TUBE_SHEET + modifiers), "sheet")
    modifier = modifier_of(contents.records[0], [])
    assert (modifier.beam(50, 0), modifier.beam(0, 50)) == pytest.approx((1.40, 0.93), abs=0.001)
    assert not said(contents.findings, "warning")


def test_a_longitudinal_modifier_that_cannot_be_read_is_a_warning():
    contents = read(f"{TUBE_SHEET}Transverse: {ACROSS_LAW}\nLongitudinal: see the figure")
    assert "longitudinal modifier cannot be read" in said(contents.findings, "warning")


def test_two_tables_with_no_labels_are_a_warning():
    assert "no label tells" in said(read(f"{TUBE_SHEET}{ANGLES}\nK\t{ACROSS}\nK\t{ALONG}").findings, "warning")
