"""A change of standing, of a name, or of which ratings exist: in `diff`, the summary, `history`, pages and notices."""

import shutil
from datetime import date
from types import SimpleNamespace

import pytest

from flows import api
from flows.cli.views import describe_changes
from tests.flows.test_notices import text_of
from tests.support import FIXTURES, invoke, write
from tests.warehouse.test_report import plant, text
from warehouse.history import differences
from warehouse.history.causes import Causes, doubt_codes
from warehouse.readers.sources.files import example_weather
from warehouse.report.document import write_report
from warehouse.report.site import address
from warehouse.store.files import Files
from warehouse.store.snapshot import Snapshot

COLLECTORS = """collector_id,manufacturer,model,kind,standard,gross_area_m2,eta0,a1,a2,iam_b0,test_flow_kg_s_m2
accepted,Sun Works,SW-1,glazed,ashrae93,2,0.72,4,0.01,-0.2,0.02
doubted,Sun Works,SW-2,glazed,ashrae93,2,0.71,4,0.01,{b0},0.02
named,Sun Works,{model},glazed,ashrae93,2,0.70,4,0.01,0.1,0.02
taken,{taken},0.01,0.1,0.02
"""
SYSTEMS = """system_id,manufacturer,model,collector_id,collector_count,tank_l,flow_kg_s,circulation
own,Acme,{model},named,2,300,0.08,drainback
follows,,,accepted,2,300,0.08,drainback
brights,Brightside,B-200,taken,2,300,0.08,drainback
"""
FIRST = {"b0": 0.1, "model": "Old", "taken": "Sun Works,SW-30,glazed,ashrae93,3,0.777,3.9"}
SECOND = {"b0": -0.2, "model": "<i>why</i>", "taken": "Brightside,BS-9,glazed,ashrae93,2,0.65,4.5"}
SETTINGS = 'keep = true\ncorrelations = ["watmuff"]\n'
ACCEPTED = '[[accept]]\ncode = "modifier_rises"\nrecord_id = "accepted"\nreason = "checked"\n'


@pytest.fixture(scope="module")
def story(server, tmp_path_factory):
    """Five runs: the first; an acceptance ends; three edits; a site goes; and both doubts are closed."""
    folder = tmp_path_factory.mktemp("changes")
    inbox, warehouse = write(folder / "in"), folder / "data"
    shutil.copy(example_weather()[0].path, inbox / "roof 1.csv")

    def run(edits, accept):
        write(inbox, c=COLLECTORS.format(**edits), s=SYSTEMS.format(**edits))
        (inbox / "windrate.toml").write_text(SETTINGS + accept)
        return api.run(inbox, warehouse=warehouse)

    results = {"first": run(FIRST, ACCEPTED), "ended": run(FIRST, "accept = []"), "edited": run(SECOND, "accept = []")}
    results["lost"] = api.withdraw("roof 1", why="bad station", warehouse=warehouse)
    results["mended"] = run(SECOND | {"b0": 0.1}, ACCEPTED)
    return SimpleNamespace(
        warehouse=warehouse,
        results=results,
        runs={name: Snapshot.open(warehouse, result.run_id) for name, result in results.items()},
        diff=lambda name: api.diff(after=results[name].run_id, warehouse=warehouse),
    )


def causes(moves, record_id):
    return set(moves[moves.record_id == record_id][["fate", "reason", "detail"]].itertuples(index=False, name=None))


@pytest.mark.parametrize("record_id", ["accepted", "follows"])
def test_an_acceptance_that_ends_marks_a_collector_and_its_system(story, record_id):
    assert causes(story.diff("ended"), record_id) == {("marked", "setting", "the acceptance of modifier_rises ended")}


def test_an_acceptance_clears_a_rating(story):
    assert causes(story.diff("mended"), "accepted") == {("cleared", "setting", "modifier_rises was accepted")}


def test_a_corrected_figure_clears_a_rating(story):
    assert ("cleared", "input", "its doubt is gone: modifier_rises") in causes(story.diff("mended"), "doubted")


def test_a_rating_that_moves_and_is_marked_has_both_lines(story):
    moves = story.diff("edited").query("record_id == 'doubted' and category == 'C' and day == 'clear'")
    assert moves.fate.tolist() == ["moved", "marked"]
    assert moves.detail.iloc[0] == "iam_b0 0.1 → -0.2"
    assert moves.detail.iloc[1].startswith("a new doubt: iam_b0")


@pytest.mark.parametrize("record_id", ["named", "own"])
def test_a_new_model_name_is_a_change(story, record_id):
    [line] = story.diff("edited").query("record_id == @record_id").itertuples()
    assert (line.fate, line.measure, line.name_before, line.name_after) == ("renamed", "model", "Old", "<i>why</i>")


def test_yields_that_go_with_their_site_are_listed(story):
    yields = story.diff("lost").query("table_name == 'annual_yields'")
    assert len(yields) == len(story.runs["edited"].table("annual_yields"))
    assert set(yields[["fate", "site_id", "left_because"]].itertuples(index=False)) == {
        ("withdrawn", "roof 1", "bad station")
    }


def test_in_a_first_run_everything_came(story):
    moves = differences(None, story.runs["first"])
    assert set(moves.fate) == {"came"}
    assert (moves.record_id.nunique(), moves.table_name.nunique()) == (7, 4)


def test_only_the_results_that_differ_are_read_and_each_file_once(story, monkeypatch):
    read, table = [], Files.table
    monkeypatch.setattr(Files, "table", lambda files, name, columns: read.append(name) or table(files, name, columns))
    monkeypatch.setattr(Causes, "of_departure", lambda *_: ("removed", None))
    differences(story.runs["edited"], story.runs["lost"])
    results = [name for name in read if name.startswith("results/")]
    assert {name.split("/")[1] for name in results} == {"og300_annual", "yields"}
    assert len(results) == len(set(results))


@pytest.mark.parametrize("name", ["ended", "edited", "lost", "mended"])
def test_a_runs_counts_are_those_of_its_diff(story, name):
    records = story.diff(name).groupby("fate").record_id.nunique()
    for fate in ("moved", "marked", "cleared", "renamed"):
        assert story.results[name].counts[fate] == records.get(fate, 0)


def test_the_summary_tells_of_marks_and_names(story):
    assert describe_changes(story.results["ended"]).startswith("Records: 2 marked;")
    assert describe_changes(story.results["edited"]).startswith("Records: 3 moved, 1 marked, 3 renamed;")


def test_the_terminal_shows_each_fate(story):
    ids = (story.results[name].run_id for name in ("first", "lost"))
    said = " ".join(invoke("diff", *ids, "--warehouse", story.warehouse).stdout.split())
    assert "named renamed name input: model Old → <i>why</i>" in said
    assert "accepted marked OG-100" in said
    assert "named withdrawn annual yield roof 1 25" in said


def test_history_shows_changes_of_standing_and_of_the_set_of_ratings(story):
    history = api.history("follows", warehouse=story.warehouse)
    assert history[["event", "standing"]].to_numpy().tolist() == [
        ["submitted", "supported"],
        ["marked", "not supported"],
        ["ratings left", "not supported"],
        ["cleared", "supported"],
    ]
    assert history.rating.nunique() == 1


def test_history_shows_a_new_name(story):
    assert "model Old → <i>why</i>" in invoke("history", "own", "--warehouse", story.warehouse).stdout


def test_the_report_lists_each_fate(story, tmp_path):
    said = text(write_report(story.runs["lost"], tmp_path / "r.html", since=story.runs["first"]), "since")
    assert "0 came, 1 left and 3 moved; 3 were marked; 3 were renamed." in said
    assert "withdrawn roof 1 (site) bad station" in said
    assert "marked follows (system) OG-300 one-day solar fraction Setting: the acceptance of modifier_rises" in said
    assert "renamed named Input: model Old → <i>why</i>" in said


def test_a_site_that_comes_is_one_line(story, tmp_path):
    said = text(write_report(story.runs["edited"], tmp_path / "r.html", since=story.runs["lost"]), "since")
    assert said.endswith("1 came, 0 left and 0 moved. came roof 1 (site)")


@pytest.fixture
def expired(story, monkeypatch):
    """The last run, as if the certificate of `named` had expired."""
    run = story.runs["mended"]
    dates = {"expired": True, "expires": date(2025, 3, 1), "test_date": date(2013, 6, 1)}
    rows = [row | dates if row["collector_id"] == "named" else row for row in run.rows("collectors")]
    plant(monkeypatch, run, collectors=rows)
    return run


def test_pages_show_dates_expiry_and_the_maker_of_a_system(expired, tmp_path):
    write_report(expired, tmp_path)
    assert "tested 2013-06-01 · expired 2025-03-01 Expired." in text(tmp_path / address("collector", "named"))
    assert "Brightside · B-200 · 2 × taken" in text(tmp_path / address("system", "brights"))
    assert "named expired Sun Works" in text(tmp_path / "records.html")
    assert "brights Brightside B-200 · 2 × taken" in text(tmp_path / "records.html")


def test_expiry_is_the_cause_of_a_systems_mark(story, expired):
    row = {"record_id": "own", "fate": "marked", "caveat": "in any words", "caveat_codes": ["certificate_expired"]}
    cause = Causes(story.runs["lost"], expired).of_standing("system", row)
    assert cause == ("expiry", "the certificate of named expired on 2025-03-01")


def test_the_text_of_a_caveat_is_read_only_where_no_codes_are_stored():
    assert doubt_codes("a name like [this]", ["poor_fit"]) == ["poor_fit"]
    assert doubt_codes("a misfit [poor_fit]; too hot", None) == ["poor_fit"]


@pytest.fixture(scope="module", params=["since", "previous"])
def letters(request, story, tmp_path_factory):
    since = story.results["first"].run_id if request.param == "since" else None
    out, run = tmp_path_factory.mktemp("letters"), story.results["edited"].run_id
    files = api.notice(all=True, since=since, run=run, out=out, warehouse=story.warehouse).files
    return {path.name.split("-")[0]: text_of(path) for path in files}


def test_a_system_goes_to_its_own_maker_or_else_to_its_collectors(letters):
    assert "System own" in letters["acme"]
    assert "System own" not in letters["sun"]
    assert "System follows" in letters["sun"]


def test_the_first_maker_is_told_that_their_id_was_taken(letters):
    assert "Collector taken SW-30" in letters["sun"]
    assert "another maker's product has replaced yours under this id" in letters["sun"]
    assert "BS-9" not in letters["sun"]


def test_the_second_maker_is_given_nothing_of_the_firsts(letters):
    assert "Collector taken BS-9" in letters["brightside"]
    assert not [word for word in ("Sun Works", "SW-30", "0.777", "→") if word in letters["brightside"]]


def test_a_maker_that_changes_its_name_gets_one_notice_that_says_so(story, tmp_path):
    warehouse = shutil.copytree(story.warehouse, tmp_path / "data")
    renamed = COLLECTORS.format(**SECOND | {"b0": 0.1}).replace("Sun Works", "Star Works")
    since = story.results["mended"].run_id
    api.run(write(tmp_path / "in", c=renamed), warehouse=warehouse)
    files = api.notice(all=True, since=since, out=tmp_path / "out", warehouse=warehouse).files
    letters = {path.name.split("-")[0]: text_of(path) for path in files}
    assert "sun" not in letters
    assert "its name has changed" in letters["star"]


def test_the_reason_for_a_reinstatement_is_no_assumption(story, tmp_path):
    warehouse = shutil.copytree(story.warehouse, tmp_path / "data")
    api.withdraw("own", why="a slip", warehouse=warehouse)
    api.reinstate("own", why="their lawyer rang", warehouse=warehouse)
    [path] = api.notice("own", out=tmp_path / "out", warehouse=warehouse).files
    assert "Assumed" in text_of(path)
    assert "lawyer" not in text_of(path)


@pytest.mark.parametrize("fixture", ["format-1", "format-2", "format-2-kept", "format-3"])
def test_the_runs_of_a_released_format_can_be_compared(fixture):
    run = Snapshot.open(FIXTURES / fixture)
    assert differences(run, run).empty
    assert differences(None, run).after.notna().any()
    assert not set(differences(run.before(), run).fate) & {"marked", "cleared", "renamed"}
    assert len(api.history(run.rows("collectors")[0]["collector_id"], warehouse=FIXTURES / fixture))
