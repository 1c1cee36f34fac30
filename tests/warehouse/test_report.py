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
from tests.support import GLAZED, ROOT, invoke, write
from warehouse.report import plots
from warehouse.report.document import write_report
from warehouse.report.file_names import FileNames
from warehouse.report.site import address
from warehouse.schema import TABLES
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


@pytest.fixture
def plant(monkeypatch):
    """Gives a run other rows in some tables."""

    def planted(snapshot, **tables):
        stream = Snapshot.stream

        def edited(self, name, **equal):
            if self.run_id != snapshot.run_id or name not in tables:
                return stream(self, name, **equal)
            rows = [row for row in tables[name] if all(row.get(key) == value for key, value in equal.items())]
            return iter([TABLES[name].of([row]) for row in rows])

        monkeypatch.setattr(Snapshot, "stream", edited)

    return planted


def text(path, section=None):
    page = path.read_text(encoding="utf-8")
    assert MARKUP not in page
    part = page.split(f'<section id="{section}">')[1].split("</section>")[0] if section else page
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", part)).split())


def files(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_who_came_left_and_moved_and_why(nights, tmp_path):
    said = text(write_report(nights[1], tmp_path / "r.html"), "since")
    assert said.startswith("Since the last run") and "2 came, 2 left and 2 moved" in said
    assert "removed gone" in said and re.search(r"refused typo [^.]*7200", said) and "came Fresh" in said
    assert re.search(r"moved much .*eta0 0.72 → 0.6 moved a-little .*eta0 0.72 → 0.73", said)
    assert 'id="since"' not in write_report(nights[0], tmp_path / "r.html").read_text(encoding="utf-8")


def test_many_moves_for_one_cause_are_one_entry(nights, tmp_path):
    said = text(write_report(nights[2], tmp_path), "since")
    assert "moved 25 records" in said and said.count("rating_wind_m_s 1.34112 → 2") <= 2 and "10 more" in said
    assert all(f"{name} OG-100" in text(tmp_path / "changes.html") for name in PLAIN)


def test_a_site_that_comes_is_one_line(example, plant, tmp_path):
    new = Snapshot.open(example)
    old = Snapshot.open(ROOT / "tests" / "fixtures" / "format-1")
    same = {name: new.rows(name) for name in ("og100_ratings", "og300_daily_ratings")}
    plant(old, **same, og300_annual_ratings=[], fingerprints=[])
    said = text(write_report(new, tmp_path / "r.html", since=old), "since")
    assert "3 came, 0 left and 0 moved" in said and "came 12839 (site)" in said


def test_editions_and_changed_settings_are_named(nights, plant, tmp_path):
    names = [("later", 0, 3), (MARKUP, 0, 1), ("2027", 2, 2)]
    editions = [{"name": n, "run_id": nights[i].run_id, "named_at": datetime(2027, 1, day)} for n, i, day in names]
    changed = {"severity": "warning", "code": "settings_changed", "message": "the wind is another"}
    plant(nights[2], editions=editions, findings=[changed])
    page = write_report(nights[2], tmp_path / "r.html", since=nights[0])
    said = text(page, "since")
    assert said.startswith(f"Since edition {MARKUP}") and "2 came" in said and "settings the wind is another" in said
    assert "edition 2027 · run" in text(page)


def test_new_findings_lead_and_accepted_ones_stand_apart(nights, plant, tmp_path):
    def finding(record_id, code, message, **more):
        return {"severity": "warning", "record_id": record_id, "code": code, "message": message, **more}

    findings = [
        finding("much", "steep", "one wording"),
        finding("plain-1", None, "off by 3"),
        finding("typo", "range", "too high", severity="refused"),
        finding("plain-2", "steep", "another wording"),
        finding("plain-2", None, "off by 4.5"),
        finding("plain-1", "odd_area", "known", accepted_because=MARKUP, is_new=True),
        finding("much", "steep", "tonight", is_new=True),
    ]
    plant(nights[1], findings=findings)
    index = write_report(nights[1], tmp_path)
    said = text(index, "findings")
    assert said.startswith("Findings that need a person new warning steep much tonight refused range typo")
    assert said.count("2 like this") == 2 and "known" not in said
    assert f"accepted odd_area plain-1 known Accepted: {MARKUP}" in text(index, "accepted")
    page = text(tmp_path / address("collector", "plain-1"))
    assert f"Warnings off by 3 Accepted warnings known odd_area Accepted: {MARKUP}" in page
    assert "Warnings new tonight steep one wording" in text(tmp_path / address("collector", "much"))


def test_stale_kept_and_withdrawn_records_say_so(nights, plant, tmp_path):
    directory = [
        {"record_id": "much", "status": "stale", "reason": MARKUP, "revision": "3", "read_in_run_id": "R1"},
        {"record_id": "plain-1", "status": "current", "revision": "2026-05-01"},
        {"record_id": "gone", "status": "withdrawn", "reason": MARKUP},
        {"record_id": "heater", "status": "kept", "read_in_run_id": "R2", "record_type": "system"},
    ]
    plant(nights[1], directory=[{"record_type": "collector"} | row for row in directory])
    index = write_report(nights[1], tmp_path)
    assert text(index, "withdrawn") == f"Withdrawn gone {MARKUP}" and f"withdrawn gone {MARKUP}" in text(index, "since")
    assert re.search(f"revision 3 Stale.*run R1. Refused: {MARKUP}", text(tmp_path / address("collector", "much")))
    assert re.search("Kept.*run R2", text(tmp_path / address("system", "heater")))
    assert "revision 2026-05-01 Rated from" in text(tmp_path / address("collector", "plain-1"))


def test_a_runs_site_is_the_same_after_later_runs_and_names_no_folder(nights, tmp_path):
    write_report(nights[1], f"{tmp_path}/then/")
    write_report(Snapshot.open(nights[1].journal.folder, nights[1].run_id), f"{tmp_path}/now/")
    site = files(tmp_path / "then")
    assert site == files(tmp_path / "now") and site[".windrate-site"] == b""
    assert not any(b"private inbox" in content or b"nights" in content for content in site.values())
    assert "the same record as in c.csv" in text(tmp_path / "then" / address("collector", "plain-0"))
    for name, content in site.items():
        for target in re.findall(r'(?:href|src)="(?!data:)([^"#]+)', content.decode()):
            assert (tmp_path / "then" / name).parent.joinpath(target).is_file()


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


def test_addresses_are_safe_distinct_and_fixed():
    ids = ["a", "A", "a.", "../a", "á", "CON", "", "太阳", "x" * 300, "x" * 301]
    found = [address("collector", name) for name in ids]
    assert len(set(found)) == len(ids) and all(re.fullmatch(r"collectors/[a-z0-9-]{20,61}\.html", a) for a in found)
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
    assert before.keys() - after.keys() == {gone} and after["index.html"] != before["index.html"]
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
    write_report(Snapshot.open(ROOT / "tests" / "fixtures" / "format-1"), tmp_path)
    assert "OG-100 rating" in text(tmp_path / address("collector", "burch-5"))


def test_curves_are_lines_and_measured_points_stay_points():
    def points(scatter=0.0):
        return [
            {"wind_m_s": wind, "reduced_temperature": x}
            | {f"{name}_efficiency": 0.8 - wind * x - 20 * x**2 + scatter * (-1) ** i for name in names}
            for wind in (1.0, 3.0)
            for i, x in enumerate(np.linspace(0, 0.1, 5))
        ]

    def marks(*arguments):
        found = re.findall(r'class="(line|dots) [^"]*" d="([^"]*)"', plots.calibration(*arguments).svg)
        return [(mark, path.count("M")) for mark, path in found]

    names = ("test", "uncalibrated", "calibrated")
    assert marks(points(), False) == [("line", 2)] * 3
    assert marks(points(), True) == [("line", 2)] * 3 + [("dots", 10)]
    assert marks(points(0.05), True) == [("dots", 10)] * 3


def test_a_system_has_a_page_of_its_own_too(example, tmp_path):
    page = api.report(tmp_path / "one.html", collector="glazed-one-tank", warehouse=example)
    assert "<title>glazed-one-tank" in page.read_text(encoding="utf-8")


def test_a_second_collector_is_refused_and_does_not_replace_the_first(example, tmp_path):
    two = ["--collector", "burch-1", "--collector", "burch-2"]
    assert invoke("report", *two, "--out", tmp_path / "one.html", "--warehouse", example).exit_code == 2
