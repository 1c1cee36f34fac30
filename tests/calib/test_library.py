"""The library of wind-tested collectors: what may change the priors, and how laboratories are weighted."""

from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calib.fitting.admission import admit
from calib.fitting.family import Library, learn, shipped
from calib.records.findings import InputError
from flows import api
from tests.calib.helpers import RATINGS, curves
from tests.support import COLLECTORS, SYSTEMS, UNGLAZED, invoke, panel, said, write

OWN = """\
collector_id,kind,standard,gross_area_m2,eta0,a1,a3,a6,test_flow_kg_s_m2
windier,unglazed,iso9806:1995,1,0.9,11.5,5.6,0.034,0.07
tiles,unglazed,iso9806:1995,1,0.4,6,0.9,0.02,0.02
typo,unglazed,iso9806:1995,1,0.9,11.5,0.46,0.03,0.07
copy,unglazed,iso9806:1995,1,0.88,10.24,4.69,0.029,0.07
one-wind,unglazed,ashrae96,1,0.9,15,,,0.07
broken,unglazed,iso9806:1995,1,lots,15,4,0.03,0.07
"""


def test_a_mistyped_wind_term_gets_a_warning_and_moves_no_other_row(tmp_path):
    text = (RATINGS / "mistyped_wind_term.csv").read_text()
    results = [api.rate(write(tmp_path, c=text.replace(",0.46,", f",{a3},"))) for a3 in ("0.46", "", "4.6")]
    assert ["typo, a3" in said(result.findings, "warning") for result in results] == [True, True, False]
    others = [result.table.query("collector_id != 'typo'") for result in results]
    assert others[0].equals(others[1])
    assert others[0].equals(others[2])


@settings(max_examples=8)
@given(added=st.lists(curves, min_size=1, max_size=3), edit=st.floats(0.5, 6))
@pytest.mark.slow
def test_adding_or_editing_a_record_never_changes_anothers_rating(tmp_path_factory, added, edit):
    def rated(**files):
        table = api.rate(write(tmp_path_factory.mktemp("in"), **files)).table
        return table[table.collector_id.isin(["fsec-composite", "plain-glazed"])].reset_index(drop=True)

    header, *rows = COLLECTORS.splitlines(keepends=True)
    more = pd.DataFrame([{"collector_id": f"new-{i}", **row} for i, row in enumerate(added)]).to_csv(index=False)
    crowded = rated(a=header + rows[4].replace("5.091", str(edit)) + rows[6] + rows[8], b=more)
    assert len(crowded) == 30
    assert crowded.equals(rated(a=header + rows[6] + rows[8]))


@pytest.fixture(scope="module")
def run_with_own_library(server, tmp_path_factory):
    """Return the second of two runs of the same collectors, which adds OWN to the library."""
    folder = tmp_path_factory.mktemp("own_library")
    inbox = write(folder / "inbox", collectors=COLLECTORS, systems=SYSTEMS)
    api.run(inbox, warehouse=folder / "out")
    write(folder / "lab", own=OWN)
    (inbox / "windrate.toml").write_text("wind_tested = ['../lab']")
    return api.run(inbox, warehouse=folder / "out")


def test_only_sound_collectors_join_the_library(run_with_own_library):
    added = run_with_own_library.table("prior_library").query("not shipped").set_index("member_id").member_group
    assert added.dropna().to_dict() == {"windier": "family", "tiles": "other"}
    assert len(added) == 5


def test_a_collector_that_is_left_out_of_the_library_gets_a_warning_and_no_refusal(run_with_own_library):
    assert said(run_with_own_library.findings, "warning").count("left out of the library") == 4
    assert not run_with_own_library.counts["refused"]


def test_a_larger_library_moves_only_the_unglazed_collector_that_was_tested_at_one_wind(run_with_own_library):
    moves = api.diff(warehouse=run_with_own_library.warehouse)
    assert set(moves.record_id) == {"fsec-composite"}
    assert set(moves.reason) == {"setting"}


def test_explain_names_the_file_that_extends_the_library(run_with_own_library):
    told = invoke("explain", "fsec-composite", "--warehouse", run_with_own_library.warehouse).stdout
    assert "the 12 wind-tested collectors that ship with windrate, and 2 from" in told
    assert "own.csv" in told


def test_a_library_file_that_is_missing_stops_the_run(inbox):
    (inbox / "windrate.toml").write_text("wind_tested = ['lab.csv']")
    with pytest.raises(InputError, match=r"wind_tested: .*lab\.csv: no such file"):
        api.rate(inbox)


def test_leaving_out_a_laboratory_leaves_out_all_its_collectors():
    rest = shipped().without("Harrison, McClenahan and Nielsen")
    assert [member.laboratory for member in rest.family] == ["Bodycote"] * 2
    assert rest.others == shipped().others


def test_a_laboratory_counts_once_in_the_broad_prior_however_many_collectors_it_tested():
    library = shipped()
    repeated = Library(library.family, library.others + library.others[:1] * 5)
    [before], [after] = (learn(each, ["watmuff"]) for each in (library, repeated))
    assert after.broad_mean == pytest.approx(before.broad_mean)


def test_a_correlations_skill_is_not_flattered_by_twins_from_one_laboratory():
    library = shipped()
    twins = tuple(replace(member, laboratory="another") for member in library.family)
    [within], [across] = (
        learn(Library(library.family + more, library.others), ["watmuff"]) for more in (library.family, twins)
    )
    assert within.holdout_rms > across.holdout_rms


def test_each_file_of_a_bodys_own_collectors_is_one_laboratory():
    figures = UNGLAZED | {"standard": "iso9806:1995", "eta0": 0.4, "a3": 0.9, "a6": 0.02}
    offered = [panel(figures, a1=a1, source=source) for a1, source in ((6, "a.csv"), (7, "a.csv"), (8, "b.csv"))]
    library, _ = admit(offered)
    first, second, third = (member.laboratory for member in library.others[-3:])
    assert first == second != third
