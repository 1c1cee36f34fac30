"""Submissions that need a person, review, dry runs, dates, and the one way in for stored records."""

import shutil
from datetime import datetime

import pytest

from flows import api, pipeline
from tests.readers.weather_files import sam, year
from tests.support import CASES, headline_ratings, invoke, new_concerns, said, write

DATED = """collector_id,kind,standard,gross_area_m2,eta0,a1,test_date,expires
dated,glazed,ashrae93,2,0.72,4,2019-01-10,2030-06-30
other,glazed,ashrae93,2,0.7,5,,
"""


@pytest.fixture
def case(server, tmp_path, monkeypatch):
    """Return a function that makes a copy of a case the current folder."""

    def enter(name):
        monkeypatch.chdir(shutil.copytree(CASES / "register" / name, tmp_path / name))

    return enter


@pytest.fixture(scope="module")
def bases(server, tmp_path_factory):
    """Return the submissions' folder after its first run, without review and with it."""
    folders = {}
    for review in (False, True):
        folders[review] = shutil.copytree(CASES / "register" / "submissions", tmp_path_factory.mktemp("base") / "case")
        for settings in folders[review].glob("*/windrate.toml"):
            settings.write_text(f'review = {str(review).lower()}\ncorrelations = ["watmuff"]\n{settings.read_text()}')
        api.run(folders[review] / "base", warehouse=folders[review] / "windrate-data")
    return folders


@pytest.fixture(params=[False, True], ids=["taken", "under review"])
def review(request, bases, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(bases[request.param], tmp_path / "case"))
    return request.param


def statuses(result):
    return result.table("directory").set_index("record_id").status


def events(result):
    ledger = result.table("ledger").query("run_id == @result.run_id")
    return list(zip(ledger.record_id, ledger.event, strict=True))


def is_supported(result):
    return result.table("og100_ratings").query("category == 'C'").groupby("collector_id").supported.all().to_dict()


def test_another_makers_product_under_the_same_id_is_warned_of(review):
    result = api.run("id_takeover")
    assert {("maker_changed", "A-2"), ("same_revision", "A-2")} <= new_concerns(result)
    holder = result.table("collectors").set_index("collector_id").manufacturer["A-2"]
    assert holder == ("Sun Works" if review else "Brightside GmbH")
    assert events(result) == [("A-2", "declined" if review else "submitted")]


def test_undoing_a_withdrawal_does_not_take_a_row_that_was_waiting_before_it(bases, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(bases[True], tmp_path / "case"))
    api.run("id_takeover")
    api.withdraw("A-2", why="fee unpaid")
    collectors = api.reinstate("A-2", why="fee paid").table("collectors")
    assert collectors.set_index("collector_id").manufacturer["A-2"] == "Sun Works"


def test_a_declined_row_says_why_its_date_was_not_read(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (write(tmp_path / "in", c=DATED) / "windrate.toml").write_text("keep = true\nreview = true")
    api.run("in")
    write(tmp_path / "in", c=DATED.replace("2030-06-30", "31.02.2032"))
    assert "31.02.2032" in said(api.run("in", dry_run=True).findings, "warning")


def test_a_revision_that_leaves_out_figures_is_warned_of_by_their_names(review):
    result = api.run("lost_columns", dry_run=True)
    assert "it leaves out iam_b0, test_wind_m_s, test_flow_kg_s_m2" in said(result.findings, "warning")
    assert "maker_changed" not in {finding.code for finding in result.findings}
    assert result.changes.empty == review


def test_under_review_no_row_brings_a_withdrawn_record_back(review):
    api.withdraw("A-1", why="audit")
    assert statuses(api.run("withdrawn_returns", dry_run=True))["A-1"] == ("withdrawn" if review else "current")


def test_a_new_version_under_an_old_amendment_is_warned_of_until_it_is_reinstated(review):
    assert ("old_amendment", "P-1") not in new_concerns(api.run("amended"))
    result = api.run("amend_outlives")
    assert ("old_amendment", "P-1") in new_concerns(result)
    if review:
        assert events(result) == [("P-1", "declined")]
        assert "[old_amendment]" in invoke("reinstate", "P-1", "--why", "checked").output
        result = api.rerate(dry_run=True)
    assert result.table("collectors").set_index("collector_id").eta0["P-1"] == 0.86
    assert ("old_amendment", "P-1") not in new_concerns(api.run("amend_outlives", dry_run=True))


def test_the_example_does_not_join_a_kept_directory_in_silence(review):
    if review:
        with pytest.raises(api.InputError, match="the example cannot join"):
            api.run(example=True)
        return
    run_id = api.runs().run_id.iloc[-1]
    assert f"windrate restore --run {run_id}" in said(api.run(example=True, dry_run=True).findings, "warning")


def test_a_later_revision_with_all_its_figures_needs_no_review(review, tmp_path):
    rows = (CASES / "register/submissions/withdrawn_returns/resent.csv").read_text().replace("A-1,1,", "A-1,2,")
    result = api.run(write(tmp_path / "new", c=rows), dry_run=True)
    assert (events(result), new_concerns(result)) == ([("A-1", "submitted")], {("settings_kept", None)})


def test_a_dry_run_prints_what_diff_then_prints_and_writes_nothing(bases, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(bases[False], tmp_path / "case"))

    def stored():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before = stored()
    tried = invoke("run", "lost_columns", "--dry-run", "--format", "csv")
    assert stored() == before
    assert "figures_left_out" in tried.stderr
    api.run("lost_columns")
    assert "P-2" in tried.stdout
    assert tried.stdout == invoke("diff", "--format", "csv").stdout


def test_a_dry_run_makes_no_warehouse(tmp_path):
    result = api.run(write(tmp_path / "in", c=DATED), warehouse=tmp_path / "none", dry_run=True)
    assert set(result.changes.fate) == {"came"}
    assert not (tmp_path / "none").exists()


def test_a_reason_that_is_not_text_is_refused():
    with pytest.raises(api.InputError, match="not valid UTF-8"):
        api.withdraw("A-1", why="caf\udce9")


def test_dates_are_judged_on_the_day_of_each_run_though_nothing_touches_the_record(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    system = "system_id,collector_id,collector_count,tank_l,flow_kg_s,pump_w\nhome,dated,2,300,0.08,30\n"
    first, empty = write(tmp_path / "first", c=DATED, s=system), write(tmp_path / "empty")

    def run_on(day, inbox):
        monkeypatch.setattr(pipeline, "now", lambda: datetime.fromisoformat(day))
        return api.run(inbox, keep=True)

    assert not new_concerns(run_on("2030-06-30", first))
    expired = run_on("2030-07-01", empty)
    assert (new_concerns(expired), events(expired)) == ({("certificate_expired", "dated")}, [("dated", "expired")])
    assert set(expired.table("ranks").collector_id) == {"other"}
    assert set(zip(expired.changes.record_id, expired.changes.fate, strict=True)) == {
        ("dated", "marked"),
        ("home", "marked"),
    }
    due = run_on("2031-01-10", empty)
    assert (new_concerns(due), events(due)) == ({("retest_due", "dated")}, [])
    assert due.table("collectors").set_index("collector_id").expired.to_dict() == {"dated": True, "other": False}


def test_the_holders_dates_are_read_and_judged():
    findings = api.check(CASES / "register" / "holders").findings
    found = {(f.code, f.record_id) for f in findings if f.field in ("expires", "test_date")}
    assert found >= {("certificate_expired", "10002002"), ("retest_due", "10002001"), ("retest_due", "10002002")}


def test_every_assumption_of_the_example_has_its_value_and_unit(example):
    taken = api.sql("FROM findings WHERE code = 'default_taken'", warehouse=example)
    assert (taken.value.notna() ^ taken.value_text.notna()).all()
    backup = taken.query("field == 'backup_l'").iloc[0]
    assert (backup.value, backup.unit) == (pytest.approx(189.27, abs=0.01), "L")


def test_rerate_forgets_an_anemometer_height_that_the_settings_no_longer_state(case, tmp_path):
    case("anemometer_kept")
    write(tmp_path / "anemometer_kept" / "one", site=sam(year()))
    api.run("one", keep=True)
    api.run("two", keep=True)
    again = api.rerate(config="plain.toml", dry_run=True).table("annual_yields").query("collector_id == 'U'")
    fresh = api.run("one", config="plain.toml", warehouse="fresh", dry_run=True).table("annual_yields")
    assert again.corrected_kwh.tolist() == fresh.corrected_kwh.tolist()


def test_rerate_reads_a_kept_file_by_todays_mapping_or_else_by_its_last(case, tmp_path):
    case("mapping_fix_rerate")
    api.run("one", keep=True)
    api.run("two", keep=True)
    (plain := tmp_path / "plain.toml").write_text("")
    for config in ("fixed.toml", plain):
        areas = api.rerate(config=config).table("collectors").set_index("collector_id").gross_area_m2
        assert areas["A"] == pytest.approx(20 * 0.09290304)


def test_rerate_does_not_take_a_row_that_an_amendment_had_superseded(case):
    case("rerate_amended_revision")
    api.run("one", keep=True)
    api.run("two", keep=True)
    assert api.rerate().changes.empty
    assert headline_ratings()["A"] == pytest.approx(7.314, abs=0.001)


def test_rerate_keeps_a_declined_row_for_reinstate(case):
    case("rerate_forgets_declined")
    for inbox in ("one", "two", "three"):
        api.run(inbox)
    api.rerate()
    assert api.reinstate("A", why="a slip").table("collectors").set_index("collector_id").revision["A"] == "2"


@pytest.mark.parametrize("lost", [["results/versions"], ["results/versions", "inputs"]])
def test_an_amendment_does_not_outlive_itself_in_a_recovered_version_unless_that_is_said(case, lost):
    case("recovery_bakes_amendment")
    api.run("one", keep=True)
    for folder in lost:
        shutil.rmtree(f"windrate-data/{folder}")
    api.run("two", keep=True)
    result = api.run("three", keep=True)
    is_said = "rebuilt_from_tables" in {finding.code for finding in result.findings}
    eta0 = result.table("collectors").set_index("collector_id").eta0["A"]
    assert (eta0, is_said) == ((0.6, True) if "inputs" in lost else (0.72, False))


def test_an_amendment_to_something_that_is_no_revision_is_refused_and_the_runs_go_on(case):
    case("amend_revision_blocks_runs")
    api.run("one")
    assert "the amendment for record_id = 'A' is not applied" in said(api.run("two").findings, "refused")
    assert api.run("three").table("collectors").set_index("collector_id").revision["A"] == "3"


def test_a_dormant_system_follows_the_collector_that_an_amendment_gives_it(case):
    case("amend_collector_withdrawn")
    api.run("one")
    api.withdraw("A", why="replaced by B")
    assert api.run("two").table("systems").collector_id.tolist() == ["B"]


def test_a_dormant_system_returns_to_its_own_collector_when_the_amendment_ends(case):
    case("amend_collector_removed")
    api.run("one", keep=True)
    api.withdraw("B", why="audit")
    assert api.run("two", keep=True).table("systems").collector_id.tolist() == ["A"]


def test_a_record_that_lost_test_data_stays_marked_until_they_return(case):
    case("lost_data_mark_lapses")
    api.run(["row1.csv", "day1.csv", "day2.csv"])
    assert [is_supported(api.run(["row2.csv", "day1.csv"]))["P"] for _ in range(2)] == [False, False]
    assert is_supported(api.run(["row2.csv", "day1.csv", "day2.csv"], dry_run=True))["P"]


def test_a_remark_in_one_file_does_not_mark_a_record_from_an_earlier_file_of_that_name(case, tmp_path):
    case("title_doubt_leaks")
    for name in ("first.csv", "second.csv"):
        shutil.copy(name, "c.csv")
        result = api.run("c.csv")
    assert is_supported(result) == is_supported(api.rerate(dry_run=True)) == {"A": True, "B": False}


def test_the_end_of_an_acceptance_is_an_event_and_a_change(case):
    case("accept_not_in_ledger")
    api.run("one")
    result = api.run("two")
    assert (events(result), set(result.changes.fate)) == ([("accept", "setting changed")], {"marked"})
