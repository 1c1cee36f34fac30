"""`tested_as` in a kept directory, and the tests and ranks of the public catalogues."""

import shutil

import pytest

from flows import api
from tests.calib.helpers import clear_day_ratings
from tests.support import CASES, COLLECTORS, SYSTEMS, headline_ratings, invoke, plain_query, real_data, said, write

EVIDENCE = CASES / "evidence"
HEADER = "collector_id,revision,tested_as,kind,standard,gross_area_m2,eta0,a1,iam_b0\n"
TESTED = "T,1,,glazed,ashrae93,2,0.74,3.6,0.1\n"


def test_other_sizes_are_rated_by_their_area():
    table = api.rate(EVIDENCE / "sizes").table.set_index(["collector_id", "category", "day"]).filter(like="kwh")
    figures = table.dropna(axis="columns")
    assert figures.loc["SW-30"].to_numpy() == pytest.approx(1.2 * figures.loc["SW-25"].to_numpy())
    assert figures.loc["SW-40"].to_numpy() == pytest.approx(1.48 * figures.loc["SW-25"].to_numpy())


def test_a_size_takes_the_test_data_too_from_a_table_with_no_kind(tmp_path):
    sizes = write(tmp_path, sizes="collector_id,tested_as,gross_area_m2\nP-half,P-1,1.85\n")
    rated = clear_day_ratings(api.rate([EVIDENCE / "appeal", sizes])).corrected_kwh
    assert rated["P-half"] == pytest.approx(rated["P-1"] / 2)


@pytest.mark.parametrize(
    ("rows", "refusal"),
    [
        ("S,,X,,,3,,,\n", "S, tested_as: the collector whose test it shares, 'X', is not among the inputs"),
        ("S,,S,,,3,,,\n", "S, tested_as: the collector whose test it shares, 'S', has no test of its own"),
        ("S,,T,,,3,,,\nU,,S,,,4,,,\n", "U, tested_as: the collector whose test it shares, 'S', has no test of its own"),
        ("S,,U,,,3,,,\nU,,S,,,4,,,\n", "S, tested_as: the collector whose test it shares, 'U', has no test of its own"),
        ("S,,,,,3,0.7,4,\n", "S, kind: a value is required"),
    ],
)
def test_a_size_with_no_test_is_refused_and_the_rest_go_on(tmp_path, rows, refusal):
    result = api.check(write(tmp_path, c=HEADER + TESTED + rows))
    assert refusal in said(result.findings, "refused")
    assert "T" in set(result.table.collector_id)


def test_a_size_that_contradicts_its_test_is_marked_and_one_that_repeats_it_is_not(tmp_path):
    rows = "same,,T,glazed,ashrae93,3,0.74,3.6,\nother,,T,glazed,ashrae93,3,0.8,3.6,\n"
    rated = clear_day_ratings(api.rate(write(tmp_path, c=HEADER + TESTED + rows)))
    assert rated.supported.to_dict() == {"T": True, "other": False, "same": True}
    assert rated.corrected_kwh["other"] == rated.corrected_kwh["same"]


def test_a_size_inherits_the_doubts_about_its_test(tmp_path):
    rated = clear_day_ratings(api.rate(write(tmp_path, c=HEADER + TESTED.replace("0.1", "-0.3") + "S,,T,,,3,,,\n")))
    assert rated.caveat["S"].startswith("its test: iam_b0")


def test_a_size_and_its_system_follow_the_retest_and_the_withdrawal_of_their_test(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    system = "system_id,collector_id,collector_count,tank_l,flow_kg_s\nhome,S,1,300,0.06\n"
    api.run(write(tmp_path / "first", c=HEADER + TESTED + "S,,T,,,3,,,\nO,,,glazed,ashrae93,2,0.6,5,\n", s=system))
    before = headline_ratings()
    api.run(write(tmp_path / "retest", c=HEADER + "T,2,,glazed,ashrae93,2,0.7,3.6,0.1\n"), keep=True)
    after = headline_ratings()
    assert after["S"] == pytest.approx(1.5 * after["T"])
    assert after["home"] < before["home"]

    statuses = api.withdraw("T", why="audit").table("directory").set_index("record_id").status
    assert statuses[["T", "S", "home"]].tolist() == ["withdrawn", "dormant", "dormant"]
    api.reinstate("T", why="appeal")
    assert headline_ratings() == after


def test_every_page_and_export_takes_a_size_of_a_collector_with_test_data(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    inbox = shutil.copytree(CASES / "two_repeats", tmp_path / "inbox")
    api.run(write(inbox, sizes="collector_id,tested_as,gross_area_m2\nbig,repeat-1,9\n"))
    assert "Its test, which is that of repeat-1" in invoke("explain", "big").stdout
    assert "and so its rank, with repeat-1" in api.report("big.html", collector="big").read_text(encoding="utf-8")
    assert "big" in api.export("curves.idf").files[0].read_text(encoding="utf-8")
    assert len(api.notice("big", out="notices").files) == 1


def test_a_copy_is_ranked_by_its_fuller_twin_while_that_is_in_the_directory(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = """collector_id,kind,standard,gross_area_m2,eta0,a1,a2,a2_dropped,iam_b0,iam_b1
copy,glazed,ashrae93,2.7,0.708,3.11,,true,0.02,
full,glazed,ashrae93,2.6986,0.708,3.1129,0.01932,,0.0163,0.1574
between,glazed,ashrae93,2,0.72,3.2,0.02,,0.09,
"""
    query = "SELECT collector_id, test_id, rank FROM ranks WHERE category = 'C' ORDER BY ALL"
    both = api.run(write(tmp_path / "inbox", c=rows))
    assert api.sql(query).values.tolist() == [["between", "between", 1], ["copy", "full", 2], ["full", "full", 2]]
    assert [f.record_id for f in both.findings if f.code == "fuller_twin"] == ["copy"]
    before = headline_ratings()

    alone = api.withdraw("full", why="audit")
    assert api.sql(query).values.tolist() == [["between", "between", 2], ["copy", "copy", 1]]
    assert not [f for f in alone.findings if f.code == "fuller_twin"]
    assert headline_ratings()["copy"] == before["copy"]


def test_every_rating_and_yield_of_the_example_has_a_total_around_its_band(example):
    measures = {
        "og100_ratings": "kwh",
        "annual_yields": "kwh",
        "og300_daily_ratings": "solar_fraction",
        "og300_annual_ratings": "savings_kwh",
    }
    for table, name in measures.items():
        holds = f"total_low_{name} <= corrected_low_{name} AND corrected_high_{name} <= total_high_{name}"
        assert plain_query(example, f"SELECT bool_and(coalesce({holds}, false)) FROM {table}").iat[0, 0], table


def test_the_terminal_gives_shelter_beside_an_unglazed_collectors_and_systems_year(example):
    [system] = plain_query(
        example, "SELECT min(system_id) FROM og300_annual_ratings WHERE exposed_savings_kwh > 0"
    ).iloc[0]
    assert system in SYSTEMS
    printed = invoke("explain", system, "--warehouse", example).stdout
    assert (printed.count("Exposed  "), printed.count("Two 90% intervals answer two questions")) == (2, 1)


def test_the_intercept_that_a_maker_reads_is_that_of_the_certificate(example):
    stated, outdoor, net = plain_query(
        example,
        "SELECT c.eta0, outdoor_eta0, k.eta0 FROM collectors c JOIN corrected_curves k USING (collector_id) "
        "JOIN corrections USING (collector_id) WHERE collector_id = 'fsec-composite' AND wind_m_s = reference_wind_m_s",
    ).iloc[0]
    assert outdoor == pytest.approx(stated)
    assert f"{net:.4f}" not in invoke("explain", "fsec-composite", "--warehouse", example).stdout


def test_an_unglazed_yield_is_given_for_an_exposed_and_a_sheltered_roof(server, tmp_path):
    chicago = real_data("weather/chicago_il_725300_TMY3.epw")
    result = api.run(write(tmp_path / "in", c=COLLECTORS), weather=chicago, warehouse=tmp_path / "w")
    yields = result.table("annual_yields").query("duty == '50'").set_index("collector_id")
    figures = yields.loc["burch-5", ["exposed_kwh", "corrected_kwh", "sheltered_kwh"]]
    assert figures.tolist() == pytest.approx([75, 147, 234], abs=1.5)
    assert yields.sheltered_kwh.isna()["100-1981-085A"]
