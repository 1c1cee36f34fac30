"""The EnergyPlus and SAM exports, as those tools and windrate read them."""

import pandas as pd
import pytest

from flows import api
from tests.readers.support import SAM
from tests.support import ROOT, read, said, write

OTHERS = """\
collector_id,kind,standard,temperature_basis,gross_area_m2,eta0,a1,a3,a4,a6,iam_b0,iam_b1,iam_50,kd
two-terms,glazed,ashrae93,,2,0.7,4,,,,0.3,-0.15,,
one-angle,glazed,ashrae93,,2,0.7,4,,,,,,0.92,0.85
sky-term,unglazed,iso9806:2013,inlet,2,0.85,10,4,0.6,0.03,0.05,,,
"""


@pytest.fixture(scope="module")
def stored(server, tmp_path_factory):
    tubes = (ROOT / "tests/cases/ratings/tubes.csv").read_text()
    folder = write(tmp_path_factory.mktemp("libraries"), tubes=tubes, others=OTHERS, sam=SAM)
    return api.run(folder, warehouse=folder / "out").warehouse


@pytest.mark.parametrize("ending", ["", "/new/"], ids=["existing", "new"])
def test_sams_library_goes_into_a_folder_under_sams_name(stored, tmp_path, ending):
    result = api.export(f"{tmp_path}{ending}", to="sam", warehouse=stored)
    [path] = result.files
    assert path.name == "SRCC Collectors.csv"
    assert path.is_file()
    assert "rename" not in said(result.findings, "warning")


def test_sams_library_under_another_name_gets_a_warning(stored, tmp_path):
    result = api.export(tmp_path / "mine", to="sam", warehouse=stored)
    assert (tmp_path / "mine").is_file()
    assert "SRCC Collectors.csv" in said(result.findings, "warning")


@pytest.fixture(scope="module")
def library(stored, tmp_path_factory):
    [path] = api.export(tmp_path_factory.mktemp("sam"), to="sam", warehouse=stored).files
    return pd.read_csv(path, skiprows=[1, 2], index_col="SRCC Number")


def test_sam_gets_the_nearest_modifier_of_one_term(library):
    # Least squares through the table's points gives −0.495; in PySAM, 0.1 of b0 is about 4% of the heat.
    # The longitudinal modifier can only take from it.
    assert -0.495 < library.IAM["tube-table"] < -0.4
    # 0.3·S − 0.15·S² is 0.22·S at 50°, and 0.15·S at 60°.
    assert 0.15 < library.IAM["two-terms"] < 0.22
    assert library.IAM["2000001A"] == 0.1


def test_sam_gets_the_sky_in_the_intercept(library):
    assert library.FRta["sky-term"] == pytest.approx(0.85 - 0.03 * 1.34112 - 0.1 * 0.6, abs=0.003)


@pytest.mark.parametrize("form", ["idf", "sam"])
def test_modifiers_and_a_dropped_a2_come_back(stored, tmp_path, form):
    [path] = api.export(tmp_path / "library", to=form, warehouse=stored).files
    before, after = api.sql("FROM og100_ratings", warehouse=stored), api.rate(path).table
    covered = before.collector_id != "sky-term"
    assert after.corrected_kwh[covered].tolist() == pytest.approx(before.corrected_kwh[covered].tolist())
    dropped = {record.collector_id for record in read(path.read_bytes()).records if record.a2_dropped}
    assert dropped == {"2000001A", "2000002Ai", "Nameless"}


def test_a_sam_row_is_marked_only_if_it_has_no_a2():
    text = SAM.replace("IAM\n", "IAM,a2\n").replace("0.1\nTubes", "0.1,0\nTubes")
    assert [record.a2_dropped for record in read(text).records] == [None, True, True]
