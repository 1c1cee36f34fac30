"""What the report says of a directory's life, and what a site does to its folder. No browser is needed."""

import hashlib
import html
import re
import shutil
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from calib.records.findings import InputError
from flows import api
from tests.support import FIXTURES, GLAZED, invoke, write
from warehouse.report import plots
from warehouse.report.document import write_report
from warehouse.report.file_names import FileNames
from warehouse.report.site import address
from warehouse.schema import TABLES
from warehouse.store.journal import Edition
from warehouse.store.snapshot import Snapshot

MARKUP = "<i>why</i>"
PLAIN = [f"plain-{i}" for i in range(20)]


@pytest.fixture(scope="module")
def nights(server, tmp_path_factory):
    """Three runs: the first; one with edits; and one at another wind."""
    inbox = tmp_path_factory.mktemp("nights") / "private inbox"

    def night(collectors, **options):
        rows = [{"collector_id": name, **GLAZED, **edits} for name, edits in collectors.items()]
        systems = "system_id,collector_id,tank_l,flow_kg_s\nheater,plain-0,200,0.04\n"
        write(
            inbox, c=pd.DataFrame(rows).to_csv(index=False), s=systems, twin=pd.DataFrame(rows[:1]).to_csv(index=False)
        )
        api.run(inbox, warehouse=inbox.parent / "out", **options)
        return Snapshot.open(inbox.parent / "out")

    same = {name: {} for name in PLAIN}
    edited = same | {
        "a-little": {"eta0": 0.73},
        "much": {"eta0": 0.6},
        "typo": {"eta0": 7200},
        "Fresh": {},
        "fresh": {},
    }
    first = night(same | {"a-little": {}, "much": {}, "typo": {}, "gone": {}})
    return first, night(edited), night(edited, wind="2m/s")


def plant(monkeypatch, snapshot, **tables):
    """Give a run other rows in some tables."""
    stream = Snapshot.stream

    def edited(self, name, columns=(), **equal):
        if self.run_id != snapshot.run_id or name not in tables:
            return stream(self, name, columns, **equal)
        rows = [row for row in tables[name] if all(row.get(key) == value for key, value in equal.items())]
        return iter([TABLES[name].of([row]) for row in rows])

    monkeypatch.setattr(Snapshot, "stream", edited)


def text(path, section=None):
    page = path.read_text(encoding="utf-8")
    assert MARKUP not in page
    part = page.split(f'<section id="{section}">')[1].split("</section>")[0] if section else page
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", part)).split())


def files(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_who_came_left_and_moved_and_why(nights, tmp_path):
    said = text(write_report(nights[1], tmp_path / "r.html"), "since")
    assert said.startswith("Since the last run")
    assert "2 came, 2 left and 2 moved" in said
    assert "removed gone" in said
    assert re.search(r"refused typo [^.]*7200", said)
    assert "came Fresh" in said
    assert re.search(r"moved much .*eta0 0.72 → 0.6 moved a-little .*eta0 0.72 → 0.73", said)


def test_a_first_run_has_no_section_of_changes(nights, tmp_path):
    assert 'id="since"' not in write_report(nights[0], tmp_path / "r.html").read_text(encoding="utf-8")


def test_many_moves_for_one_cause_are_one_entry(nights, tmp_path):
    said = text(write_report(nights[2], tmp_path), "since")
    assert "moved 25 records" in said
    assert said.count("rating_wind_m_s 1.34112 → 2") <= 2
    assert "10 more" in said
    assert all(f"{name} OG-100" in text(tmp_path / "changes.html") for name in PLAIN)


def test_editions_and_changed_settings_are_named(nights, monkeypatch, tmp_path):
    names = [(MARKUP, 0), ("2027", 2), ("later", 0)]
    editions = [Edition(name=name, run_id=nights[i].run_id, named_at=datetime(2027, 1, 1)) for name, i in names]
    journal = nights[2].journal.having(editions=editions)
    first, last = (Snapshot(journal, nights[i].line) for i in (0, 2))
    changed = {"severity": "warning", "code": "settings_changed", "message": "the wind is another"}
    plant(monkeypatch, last, findings=[changed])
    page = write_report(last, tmp_path / "r.html", since=first)
    said = text(page, "since")
    assert said.startswith(f"Since edition {MARKUP}")
    assert "2 came" in said
    assert "settings the wind is another" in said
    assert "edition 2027 · run" in text(page)


def warning(record_id, code, message, **more):
    return {"severity": "warning", "record_id": record_id, "code": code, "message": message, **more}


@pytest.fixture(scope="module")
def site_with_findings(nights, tmp_path_factory):
    findings = [
        warning("much", "steep", "one wording"),
        warning("plain-1", None, "off by 3"),
        warning("typo", "range", "too high", severity="refused"),
        warning("plain-2", "steep", "another wording"),
        warning("plain-2", None, "off by 4.5"),
        warning("plain-1", "odd_area", "known", accepted_because=MARKUP, is_new=True),
        warning("much", "steep", "tonight", is_new=True),
    ]
    with pytest.MonkeyPatch.context() as monkeypatch:
        plant(monkeypatch, nights[1], findings=findings)
        return write_report(nights[1], tmp_path_factory.mktemp("findings")).parent


def test_new_findings_lead_and_refusals_follow(site_with_findings):
    said = text(site_with_findings / "index.html", "findings")
    assert said.startswith("Findings that need a person new warning steep much tonight refused range typo")


def test_similar_findings_are_one_entry(site_with_findings):
    assert text(site_with_findings / "index.html", "findings").count("2 like this") == 2


def test_accepted_warnings_stand_apart_with_their_reason(site_with_findings):
    index = site_with_findings / "index.html"
    assert "known" not in text(index, "findings")
    assert f"accepted odd_area plain-1 known Accepted: {MARKUP}" in text(index, "accepted")
    page = text(site_with_findings / address("collector", "plain-1"))
    assert f"Warnings off by 3 Accepted warnings known odd_area Accepted: {MARKUP}" in page


def test_a_records_page_leads_with_its_new_warnings(site_with_findings):
    assert "Warnings new tonight steep one wording" in text(site_with_findings / address("collector", "much"))


@pytest.fixture(scope="module")
def site_with_statuses(nights, tmp_path_factory):
    directory = [
        {"record_id": "much", "status": "stale", "reason": MARKUP, "revision": "3", "read_in_run_id": "R1"},
        {"record_id": "plain-1", "status": "current", "revision": "2026-05-01"},
        {"record_id": "gone", "status": "withdrawn", "reason": MARKUP},
        {"record_id": "heater", "status": "kept", "read_in_run_id": "R2", "record_type": "system"},
    ]
    with pytest.MonkeyPatch.context() as monkeypatch:
        plant(monkeypatch, nights[1], directory=[{"record_type": "collector"} | row for row in directory])
        return write_report(nights[1], tmp_path_factory.mktemp("statuses")).parent


def test_the_index_says_why_a_record_is_withdrawn(site_with_statuses):
    assert text(site_with_statuses / "index.html", "withdrawn") == f"Withdrawn gone {MARKUP}"
    assert f"withdrawn gone {MARKUP}" in text(site_with_statuses / "index.html", "since")


@pytest.mark.parametrize(
    ("kind", "name", "pattern"),
    [
        ("collector", "much", f"revision 3 Stale.*run R1. Refused: {MARKUP}"),
        ("system", "heater", "Kept.*run R2"),
        ("collector", "plain-1", "revision 2026-05-01 Rated from"),
    ],
    ids=["stale", "kept", "current"],
)
def test_a_records_page_gives_its_revision_and_status(site_with_statuses, kind, name, pattern):
    assert re.search(pattern, text(site_with_statuses / address(kind, name)))


@pytest.fixture(scope="module")
def site(nights, tmp_path_factory):
    """The folder of the second night's site."""
    return write_report(nights[1], f"{tmp_path_factory.mktemp('site')}/then/").parent


def test_a_runs_site_is_the_same_after_later_runs(nights, site, tmp_path):
    write_report(Snapshot.open(nights[1].journal.folder, nights[1].run_id), f"{tmp_path}/now/")
    assert files(site) == files(tmp_path / "now")


def test_a_site_has_its_marker(site):
    assert files(site)[".windrate-site"] == b""


def test_a_site_names_files_but_no_folder(site):
    assert not any(b"private inbox" in content or b"nights" in content for content in files(site).values())
    assert "the same record as in c.csv" in text(site / address("collector", "plain-0"))


def test_every_link_of_a_site_leads_to_a_file(site):
    for name, content in files(site).items():
        for target in re.findall(r'(?:href|src)="(?!data:)([^"#]+)', content.decode()):
            assert (site / name).parent.joinpath(target).is_file()


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("as in m/a.csv, row 2, at 3 m/s", "as in a.csv, row 2, at 3 m/s"),
        ("days /home/Jo Ann/x/d.csv → C:\\Users\\jo\\e.csv", "days d.csv → e.csv"),
        ("see https://example.org/a/b and/or W/m²/K", "see https://example.org/a/b and/or W/m²/K"),
    ],
)
def test_paths_in_prose_become_file_names(message, shown):
    assert FileNames(["m/a.csv"])({"message": message}) == {"message": shown}


def test_addresses_are_safe_and_distinct():
    ids = ["a", "A", "a.", "../a", "á", "CON", "", "太阳", "x" * 300, "x" * 301]
    found = [address("collector", name) for name in ids]
    assert len(set(found)) == len(ids)
    assert all(re.fullmatch(r"collectors/[a-z0-9-]{20,61}\.html", a) for a in found)


def test_an_address_follows_from_the_id_alone():
    assert address("system", "Gobi 408") == f"systems/gobi-408-{hashlib.sha256(b'Gobi 408').hexdigest()[:20]}.html"


def test_writing_again_removes_only_windrates_own_pages(nights, tmp_path):
    write_report(nights[0], tmp_path)
    gone = address("collector", "gone")
    shutil.copy(tmp_path / gone, tmp_path / "collectors" / "my-copy.html")
    for name in ("CNAME", address("collector", "typo")):
        (tmp_path / name).write_text("mine")
    before = files(tmp_path)
    write_report(nights[1], tmp_path)
    after = files(tmp_path)
    assert before.keys() - after.keys() == {gone}
    assert after["index.html"] != before["index.html"]
    assert after["CNAME"] == after[address("collector", "typo")] == b"mine"


@pytest.mark.parametrize("name", ["index.html", "windrate.css", "systems", address("collector", "much")])
def test_a_file_in_the_way_stops_the_site_before_anything_is_written(nights, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="not windrate's"):
        write_report(nights[0], tmp_path)
    assert files(tmp_path) == {name: b"mine"}


def test_a_site_keeps_out_of_the_warehouse_and_the_inbox(nights, tmp_path):
    warehouse = nights[0].journal.folder
    (tmp_path / "collectors").symlink_to(warehouse)
    before = files(warehouse.parent)
    for out in (f"{warehouse}/site/", warehouse.parent / "private inbox", tmp_path):
        with pytest.raises(InputError, match="warehouse"):
            write_report(nights[0], out)
    assert files(warehouse.parent) == before


def test_format_1_makes_a_site(tmp_path):
    write_report(Snapshot.open(FIXTURES / "format-1"), tmp_path)
    assert "OG-100 rating" in text(tmp_path / address("collector", "burch-5"))


@pytest.mark.parametrize(
    ("measured", "scatter", "expected"),
    [
        (False, 0.0, [("line", 2)] * 3),
        (True, 0.0, [("line", 2)] * 3 + [("dots", 10)]),
        (True, 0.05, [("dots", 10)] * 3),
    ],
    ids=["stated curve", "measured points", "points on no curve"],
)
def test_curves_are_lines_and_measured_points_stay_points(measured, scatter, expected):
    names = ("test", "uncalibrated", "calibrated")
    points = [
        {"wind_m_s": wind, "reduced_temperature": x}
        | {f"{name}_efficiency": 0.8 - wind * x - 20 * x**2 + scatter * (-1) ** i for name in names}
        for wind in (1.0, 3.0)
        for i, x in enumerate(np.linspace(0, 0.1, 5))
    ]
    marks = re.findall(r'class="(line|dots) [^"]*" d="([^"]*)"', plots.calibration(points, measured).svg)
    assert [(mark, path.count("M")) for mark, path in marks] == expected


def test_a_system_has_a_page_of_its_own_too(example, tmp_path):
    page = api.report(tmp_path / "one.html", collector="glazed-one-tank", warehouse=example)
    assert "<title>glazed-one-tank" in page.read_text(encoding="utf-8")


def test_a_second_collector_is_refused_and_does_not_replace_the_first(example, tmp_path):
    two = ["--collector", "burch-1", "--collector", "burch-2"]
    assert invoke("report", *two, "--out", tmp_path / "one.html", "--warehouse", example).exit_code == 2
