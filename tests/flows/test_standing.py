"""Doubts mark the ratings that depend on them, until the settings close them."""

import json
import re

import pytest
from python_calamine import CalamineWorkbook

from calib.records.codes import CODES
from calib.records.codes.marks import Marks
from flows import api
from tests.readers.weather_files import sam, year
from tests.support import CASES, invoke, plain_query, real_data, write
from warehouse.readers.sources.files import example_weather

HEADER = "collector_id,model,kind,standard,gross_area_m2,eta0,a1,a2,iam_b0,test_flow_kg_s_m2\n"
COLLECTORS = HEADER + (
    "sound,Plate 1,glazed,ashrae93,2,0.70,4.0,0.01,0.1,0.02\n"
    "rising,Plate 2,glazed,ashrae93,2,0.72,3.8,0.01,-0.3,0.02\n"
    "bent,Plate 3,glazed,ashrae93,2,0.68,4.5,-0.03,0.1,0.02\n"
)
SYSTEMS = (
    "system_id,collector_id,collector_count,tank_l,flow_kg_s,azimuth_deg\n"
    "on-sound,sound,2,300,0.06,180\non-rising,rising,2,300,0.06,180\nnorth,sound,2,300,0.06,0\nsound,sound,2,20,0.06,180\n"
)
AMEND = '[[amend]]\n{}\nset = {{ {} }}\nreason = "The sign is lost"\n'


def rate(tmp_path, settings="", collectors=COLLECTORS):
    folder = write(tmp_path / "inbox", collectors=collectors)
    (folder / "windrate.toml").write_text(settings, encoding="utf-8")
    return api.rate(folder)


def clear_day(table, category="C"):
    return table[(table.category == category) & (table.day == "clear")].set_index("collector_id")


def codes(result):
    return {finding.code for finding in result.findings}


@pytest.fixture(scope="module")
def marked(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("marked")
    inbox = write(folder / "inbox", collectors=COLLECTORS, systems=SYSTEMS)
    cases = CASES / "collectors"
    sites = [file.path for file in example_weather()]
    return api.run([inbox, cases / "a2_dropped.csv", cases / "test_flow.csv"], weather=sites, warehouse=folder / "w")


def test_a_doubt_marks_all_of_a_collectors_ratings(marked):
    for table in ("og100_ratings", "annual_yields"):
        rows = marked.table(table).query("collector_id == 'rising'")
        assert not rows.supported.any()
        assert rows.caveat.str.contains("modifier_rises").all()


def test_a_doubt_about_curvature_marks_only_the_hot_categories(marked):
    rows = marked.table("og100_ratings").query(
        "collector_id == 'bent' and caveat.str.contains('loss_turns_back', na=False)"
    )
    assert set(rows.category) == {"D", "E"}


@pytest.mark.parametrize("table", ["og300_daily_ratings", "og300_annual_ratings", "og300_monthly_ratings"])
def test_a_system_inherits_its_collectors_doubts(marked, table):
    rows = marked.table(table)
    assert rows[rows.system_id == "on-sound"].supported.all()
    assert rows[rows.system_id == "on-rising"].caveat.str.startswith("its collector: iam_b0").all()


def test_a_doubt_about_the_azimuth_marks_the_years_and_not_the_one_day_rating(marked):
    assert marked.table("og300_daily_ratings").set_index("system_id").supported["north"]
    assert not marked.table("og300_annual_ratings").query("system_id == 'north'").supported.any()


def test_a_systems_doubt_does_not_mark_a_collector_of_the_same_id(marked):
    assert not marked.table("og300_daily_ratings").set_index("system_id").supported["sound"]
    assert marked.table("og100_ratings").query("collector_id == 'sound'").supported.all()


def test_a_duty_is_marked_by_the_sites_own_temperature_difference(marked):
    rows = marked.table("annual_yields").set_index(["collector_id", "duty", "site_id"]).sort_index()
    miami, sand_point = "12839", "703165TY"
    assert rows.supported["gobi-dropped", "50", miami]
    assert not rows.supported["gobi-dropped", "50", sand_point]
    assert rows.supported["gobi-dropped", "25"].all()
    assert rows.supported["gobi-whole"].all()


def test_a_dropped_a2_overstates_no_supported_yield_by_5_percent(marked):
    rows = marked.table("annual_yields").set_index(["collector_id", "duty", "site_id"]).sort_index()
    overstated = rows.corrected_kwh["gobi-dropped"] / rows.corrected_kwh["gobi-whole"] - 1
    assert overstated[rows.supported["gobi-dropped"]].max() < 0.05


def test_two_tests_of_one_panel_at_different_flows_give_one_pool_yield(marked):
    pool = marked.table("annual_yields").query("duty == 'pool'").set_index(["collector_id", "site_id"]).corrected_kwh
    assert list(pool["polymer-iso17-f02"]) == pytest.approx(list(pool["polymer-iso17-f07"]), rel=0.02)


def test_a_test_flow_that_matters_is_a_warning_which_marks_nothing():
    result = api.rate(CASES / "collectors/test_flow.csv")
    assert [f.record_id for f in result.findings if f.code == "test_flow_matters"] == ["polymer-iso17-f02"]
    assert result.table.supported.all()


@pytest.mark.parametrize("flow", [0.02, 0.07])
def test_rating_flow_puts_two_tests_of_one_panel_together(tmp_path, flow):
    result = rate(tmp_path, f"rating_flow = {flow}", (CASES / "collectors/test_flow.csv").read_text())
    pool = clear_day(result.table, "B").corrected_kwh
    assert pool["polymer-iso17-f02"] == pytest.approx(pool["polymer-iso17-f07"], rel=0.02)
    assert pool["polymer-iso17-f07"] == pytest.approx({0.02: 6.60, 0.07: 7.20}[flow], rel=0.015)
    assert "test_flow_matters" not in codes(result)


@pytest.mark.parametrize(
    ("basis", "eta0", "flow"), [("inlet", 0.732, 0.0016), ("inlet", 0.8, 0.005), ("mean", 0.75, 0.0018)]
)
def test_a_curve_is_judged_on_the_other_basis_at_its_stated_flow(tmp_path, basis, eta0, flow):
    header = "collector_id,kind,standard,temperature_basis,gross_area_m2,eta0,a1,test_flow_kg_s_m2\n"
    rows = "".join(
        f"{name},glazed,iso9806:2013,{basis},10,{eta0},3.4,{its}\n" for name, its in (("low", flow), ("usual", 0.02))
    )
    rated = clear_day(rate(tmp_path, collectors=header + rows).table)
    assert "unusual_test_flow" in rated.caveat["low"]
    assert rated.supported["usual"]


def test_an_evacuated_flat_plate_is_supported():
    assert api.rate(real_data("yield/collector.csv")).table.supported.all()


def test_a_flat_plate_typed_in_inch_pound_units_is_marked(tmp_path):
    result = rate(tmp_path, collectors=HEADER + "gobi,,glazed,ashrae93,3,0.725,0.564,0.00217,0.09,0.02\n")
    assert result.table.caveat.str.contains("low_loss").all()


def test_an_accepted_doubt_marks_nothing(tmp_path):
    result = rate(tmp_path, '[[accept]]\ncode = "modifier_rises"\nrecord_id = "ris*"\nreason = "It has mirrors"')
    assert clear_day(result.table).supported["rising"]


@pytest.mark.parametrize(
    "which", ['record_id = "rising"', 'record_id = "r*"', 'where = { model = "* 2", eta0 = 0.72 }']
)
def test_an_amended_record_is_rated_as_if_its_file_were_corrected(tmp_path, which):
    amended = rate(tmp_path, AMEND.format(which, "iam_b0 = 0.3"))
    corrected = rate(tmp_path, collectors=COLLECTORS.replace("-0.3", "0.3"))
    assert amended.table.equals(corrected.table)
    [note] = [finding for finding in amended.findings if finding.code == "amended"]
    assert note.message == "read as -0.3, and amended to 0.3: The sign is lost"


def test_an_amendment_can_empty_a_figure(tmp_path):
    amended = rate(tmp_path, AMEND.format('record_id = "rising"', 'iam_b0 = ""'))
    assert amended.table.equals(rate(tmp_path, collectors=COLLECTORS.replace("-0.3", "")).table)


def test_an_amendment_that_matches_nothing_is_a_warning(tmp_path):
    result = rate(tmp_path, AMEND.format('record_id = "risng"', "iam_b0 = 0.3"))
    assert "'risng'" in next(f.message for f in result.findings if f.code == "amendment_unused")


@pytest.mark.parametrize(
    ("which", "change", "cause"),
    [
        ("", "a1 = 4", "say which records"),
        ('record_id = "x"', "b0 = 0.3", "'b0' is not a column"),
        ('record_id = "x"', "eta0 = 70", "eta0 cannot be set to 70"),
        ('record_id = "x"', 'kind = "flat"', "kind cannot be set"),
        ('record_id = "x"', 'gross_area_m2 = ""', "gross_area_m2 cannot be set"),
        ('record_id = "x"', "a1 = 4, tank_l = 200", "must all be"),
    ],
)
def test_a_faulty_amendment_is_explained(tmp_path, which, change, cause):
    with pytest.raises(api.InputError, match=cause):
        rate(tmp_path, AMEND.format(which, change))


@pytest.fixture(scope="module")
def amended_later(server, tmp_path_factory):
    """A run that amends a system, and a collector whose file is gone."""
    folder = tmp_path_factory.mktemp("amended")
    inbox, warehouse = write(folder / "inbox", collectors=COLLECTORS, systems=SYSTEMS), folder / "w"
    api.run(inbox, warehouse=warehouse)
    (inbox / "collectors.csv").unlink()
    blocks = AMEND.format('record_id = "rising"', "iam_b0 = 0.3") + AMEND.format('record_id = "sound"', "tank_l = 200")
    (inbox / "windrate.toml").write_text(blocks)
    return api.run(inbox, warehouse=warehouse, keep=True)


def test_an_amendment_reaches_systems_and_kept_records(amended_later):
    assert amended_later.table("og300_daily_ratings").supported.all()


def test_explain_shows_an_amendment(amended_later):
    printed = invoke("explain", "rising", "--warehouse", amended_later.warehouse).stdout
    assert "iam_b0: read as -0.3, and amended to 0.3" in printed


def test_the_report_gives_an_amendments_reason(amended_later, tmp_path):
    assert "The sign is lost" in api.report(tmp_path / "site/index.html", warehouse=amended_later.warehouse).read_text()


def test_the_site_gives_a_marked_rating_no_rank(marked, tmp_path):
    index = api.report(f"{tmp_path}/", warehouse=marked.warehouse).read_text(encoding="utf-8")
    entries = json.loads(re.search(r'application/json">(.*?)</script>', index)[1])
    ranks = {cells[0]: (cells[-2], is_marked) for _, _, _, cells, is_marked in entries}
    assert ranks["rising"] == ("–", True)
    assert min(int(rank) for rank, is_marked in ranks.values() if not is_marked) == 1


def test_the_workbook_says_why_a_rating_is_marked(marked, tmp_path):
    api.export(tmp_path / "out.xlsx", warehouse=marked.warehouse)
    labels = [
        row[0] for row in CalamineWorkbook.from_path(tmp_path / "out.xlsx").get_sheet_by_name("OG-100").to_python()
    ]
    assert any(label.startswith("† Not supported: iam_b0") for label in labels)


@pytest.mark.parametrize("to", ["idf", "sam"])
def test_an_exported_curve_keeps_its_doubt(marked, tmp_path, to):
    [file] = api.export(tmp_path / f"out.{to}", to=to, warehouse=marked.warehouse).files
    doubted = {f.record_id for f in api.check(file).findings if f.code == "exported_with_doubt"}
    assert doubted == set(clear_day(marked.table("og100_ratings")).query("not supported").index)


@pytest.fixture(scope="module")
def catalogues(server, tmp_path_factory):
    denver = real_data("weather/denver_co_725650_TMY3.epw")
    return api.run(real_data("catalogues"), weather=denver, warehouse=tmp_path_factory.mktemp("catalogues") / "w")


def test_no_supported_rating_in_the_catalogues_has_an_open_doubt(catalogues):
    doubted = {
        f.record_id for f in catalogues.findings if f.severity == "warning" and CODES[f.code].marks is Marks.COLLECTOR
    }
    assert {"2009061A", "2007052C", "2007052D", "2009106Ai", "2007008A"} <= doubted
    for table in ("og100_ratings", "annual_yields"):
        assert doubted.isdisjoint(catalogues.table(table).query("supported").collector_id)


def test_most_glazed_collectors_of_the_catalogues_are_supported_and_none_of_those_has_a_rising_modifier(catalogues):
    cells = "og100_ratings JOIN collectors USING (collector_id) WHERE kind = 'glazed' AND category = 'C'"
    glazed = plain_query(catalogues.warehouse, f"SELECT supported, iam_b0 + coalesce(iam_b1, 0) AS fall FROM {cells}")
    assert glazed.supported.mean() > 0.8
    assert glazed[glazed.supported].fall.min() >= 0


def test_a_lost_sign_in_sams_library_can_be_amended(tmp_path):
    lines = real_data("catalogues/SRCC Collectors.csv").read_text().splitlines()
    library = "\n".join([*lines[:3], *(line for line in lines if "2009061A" in line), ""])
    rated = clear_day(rate(tmp_path, AMEND.format('record_id = "2009061A"', "iam_b0 = 0.3"), library).table)
    assert rated.supported["2009061A"]
    assert rated.corrected_kwh["2009061A"] == pytest.approx(6.77, abs=0.01)


def test_the_catalogues_sizes_and_twins_have_one_rank(catalogues):
    ranks = catalogues.table("ranks").query("category == 'C'").set_index("collector_id")
    fuller = "Schuco International KG V H LA"
    assert ranks.loc["2005008A", ["test_id", "rank"]].tolist() == [fuller, ranks["rank"][fuller]]
    assert ranks["rank"][["1981085C", "1981085D", "1981085G"]].nunique() == 1
    assert (len(ranks), ranks.test_id.nunique()) == pytest.approx((452, 150), rel=0.05)


def test_the_total_of_a_copy_in_sams_library_holds_its_fuller_twins_rating(catalogues):
    areas = catalogues.table("collectors").set_index("collector_id").gross_area_m2
    per_area = clear_day(catalogues.table("og100_ratings")).filter(like="kwh").div(areas, axis=0)
    ranks = catalogues.table("ranks").query("category == 'C'").set_index("collector_id")
    dropped = catalogues.table("collectors").set_index("collector_id").a2_dropped.eq(True)
    twins = ranks.ranked_by[dropped[ranks.index] & ~dropped[ranks.ranked_by].to_numpy()]
    fuller = per_area.corrected_kwh[twins].set_axis(twins.index)
    holds = fuller.between(per_area.total_low_kwh[twins.index], per_area.total_high_kwh[twins.index])
    assert holds["2005008A"]
    assert holds.mean() >= 0.9


def test_no_retest_is_promised_a_band_below_what_laboratories_differ_by(catalogues):
    name = "Fafco Inc Revolution"
    promised = catalogues.table("corrections").set_index("collector_id").band_if_retested_kwh[name]
    rating = clear_day(catalogues.table("og100_ratings")).loc[name]
    assert promised > 1.645 * 0.15 * (rating.uncorrected_kwh - rating.corrected_kwh)


def test_a_system_that_faces_the_pole_is_marked_at_that_site_alone(server, tmp_path):
    sites = {place: sam(year(place), place) for place in ("greensboro", "sydney")}
    system = "system_id,collector_id,collector_count,tank_l,flow_kg_s,azimuth_deg\nhome,A,2,250,0.08,180\n"
    collector = "collector_id,kind,standard,gross_area_m2,eta0,a1\nA,glazed,ashrae93,2,0.72,4.5\n"
    result = api.run(write(tmp_path / "in", c=collector, s=system, **sites), warehouse=tmp_path / "w")
    supported = result.table("og300_annual_ratings").set_index("site_id").supported
    assert supported.to_dict() == {"greensboro": True, "sydney": False}
    assert [f.site_ids for f in result.findings if f.code == "faces_pole"] == [("sydney",)]
