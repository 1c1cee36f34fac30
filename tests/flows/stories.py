"""Random stories of a kept directory, played through the real intake and store.

`python -m tests.flows.stories 1000` plays that many steps, in stories of 25.
"""

import json
import random
import shutil
import sys
from contextlib import chdir, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from flows import api
from flows.server.runtime import configure
from tests.readers.weather_files import sam, year
from tests.support import CASES
from warehouse.store.snapshot import open_head
from warehouse.store.writer import writing

WAREHOUSE = Path("windrate-data")
COLLECTOR = "collector_id,revision,manufacturer,kind,standard,gross_area_m2,eta0,a1,iam_b0,expires\n"
AMENDMENTS = [
    {"record_id": "A", "set": {"eta0": 0.6}},
    {"record_id": "B", "set": {"iam_b0": 0.2, "manufacturer": "Amended"}},
    {"record_id": "A", "where": {"revision": "22"}, "set": {"revision": "2"}},
    {"record_id": "home", "set": {"collector_id": "B"}},
    {"record_id": "size", "set": {"tested_as": "B"}},
    {"record_id": "B", "set": {"aperture_area_m2": 9.0}},  # which cannot be rated
]
RATINGS = {
    "og100_ratings": ["collector_id", "category", "day", "corrected_kwh", "total_low_kwh"],
    "annual_yields": ["collector_id", "site_id", "duty", "corrected_kwh"],
    "og300_daily_ratings": ["system_id", "corrected_solar_fraction"],
    "og300_annual_ratings": ["system_id", "site_id", "corrected_savings_kwh"],
}


@cache
def weather():
    return sam(year())


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {as_toml(each)}" for name, each in value.items()) + "}"
    return f"[{', '.join(map(as_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def mapping_of(unit):
    at = {"A": "collector_id", "B": f"gross_area_m2 [{unit}]", "C": "eta0", "D": "a1"}
    return [{"files": "m.csv", "range": "A1:D1", "values": {"kind": "glazed", "standard": "ashrae93"}, "at": at}]


def write_settings(path, settings):
    path.write_text("".join(f"{name} = {as_toml(value)}\n" for name, value in settings.items()))
    return str(path)


def publish(planner):
    """Make a real run as the flows do, but without Prefect, and return its status."""
    from flows.pipeline import rate_by_plan
    from tasks.engine import Engine
    from tasks.publish import now, publish
    from warehouse.ledger.plan import new_run_id

    with writing(WAREHOUSE, print) as journal:
        engine, plan = Engine(journal.files), planner(journal, new_run_id(now()))
        outcome = rate_by_plan(engine, plan)
        publish(engine, outcome, plan, now())
    return outcome


def ratings_of(table):
    """Return the ratings and their doubts. A fresh run cannot know that test data were lost."""
    found = {}
    for name, columns in RATINGS.items():
        rows = table(name)
        codes = [sorted(set([] if its is None else its) - {"test_data_lost"}) for its in rows.caveat_codes]
        found[name] = rows[columns].assign(codes=codes).sort_values(columns[:3]).reset_index(drop=True)
    return found


class Story:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.settings = {"keep": True, "correlations": ["watmuff"], "mapping": mapping_of("m2")}
        self.nights, self.settings_after, self.mappings, self.told = {}, {}, {}, []

    def _files(self):
        """Return one night's files. Each holds one record, and their names come again night after night."""
        pick, points = self.random.choice, CASES / "register" / "lost_data_mark_lapses"

        def collector(name):
            figures = [name, pick(["", "1", "2", "3", "22"]), pick(["Acme"] * 3 + ["Other"]), "glazed,ashrae93,2"]
            figures += [pick(["0.7", "0.7", "0.72", "O.7"]), "4", pick(["0.1", "0.1", "-0.2", ""])]
            remark = pick([""] * 5 + ["Aperture area is used for these curves\n"])
            return {
                pick(["a.csv", "b.csv"]): f"{COLLECTOR}{','.join(figures)},{pick(['', '', '2020-01-01'])}\n{remark}"
            }

        system = f"system_id,collector_id,tank_l,flow_kg_s\nhome,{pick(['A', 'B', 'size'])},{pick([200, 300])},0.04\n"
        tested = [pick(["row1.csv", "row2.csv"]), "day1.csv", *pick([["day2.csv"], []])]
        offers = [
            collector("A"),
            collector("B"),
            {"size.csv": f"collector_id,tested_as,gross_area_m2\nsize,A,{pick([3, 4])}\n"},
            {"system.csv": system},
            {name: (points / name).read_text() for name in tested},
            {"m.csv": f"M,{pick([10, 12])},0.72,4\n"} if self.settings["mapping"] else {},
            {"site.csv": weather()} if self.random.random() < 0.3 else {},
        ]
        return {name: text for offer in offers if self.random.random() < 0.4 for name, text in offer.items()}

    def _change_a_setting(self):
        name, value = self.random.choice(
            [
                ("amend", [block | {"reason": "a story"} for block in AMENDMENTS if self.random.random() < 0.25]),
                ("accept", self.random.choice([[], [{"code": "modifier_rises", "reason": "a story"}]])),
                ("review", self.random.random() < 0.4),
                ("mapping", self.random.choice([mapping_of("m2"), mapping_of("ft2"), []])),
                ("weather", {"wind_height_m": self.random.choice([2.0, 10.0])}),
            ]
        )
        self.settings = self.settings | {name: value}

    def _rehearse_and_publish(self, planner):
        from flows.pipeline import rehearse

        rehearsal = rehearse(planner, WAREHOUSE)
        outcome = publish(planner)
        assert (rehearsal.status, rehearsal.counts) == (outcome.status, outcome.counts)
        assert [(f.code, f.record_id) for f in rehearsal.findings] == [(f.code, f.record_id) for f in outcome.findings]
        if outcome.status == "completed" and open_head(WAREHOUSE).before():
            pd.testing.assert_frame_equal(rehearsal.changes, api.diff())
        return outcome.status

    def update(self):
        from flows.plans import FromFiles

        if self.random.random() < 0.5:
            self._change_a_setting()
        shutil.rmtree(inbox := Path("inbox"), ignore_errors=True)
        inbox.mkdir()
        files = self._files() | {"steady.csv": f"{COLLECTOR}steady,1,Acme,glazed,ashrae93,2,0.65,5,0.1,\n"}
        for name, text in files.items():
            (inbox / name).write_text(text)
        write_settings(inbox / "windrate.toml", self.settings)
        self.told.append({name: text[-80:] for name, text in files.items() if "day" not in name} | self.settings)
        self._rehearse_and_publish(FromFiles(["inbox"]))
        self.nights[open_head(WAREHOUSE).run_id] = files

    def rerate(self):
        from flows.plans import Rerate

        self._change_a_setting()
        self.told.append(dict(self.settings))
        self._rehearse_and_publish(Rerate(config=write_settings(Path("other.toml"), self.settings)))
        self._take_over_inputs(open_head(WAREHOUSE).before().run_id)

    def _take_over_inputs(self, run_id):
        self.nights[open_head(WAREHOUSE).run_id] = self.nights[run_id]

    def decide(self):
        from flows.plans import Decision

        command = self.random.choice(["withdraw", "reinstate", "reinstate"])
        name = self.random.choice(["A", "A", "B", "P", "M", "size", "home", "site"])
        self.told.append((command, name))
        with suppress(api.InputError):  # there is no such record, or nothing to do
            publish(Decision(command, [name], "a story"))
            self._take_over_inputs(open_head(WAREHOUSE).before().run_id)

    def restore(self):
        from flows.plans import Restore

        run_id = self.random.choice(list(self.nights))
        self.told.append(list(self.nights).index(run_id))
        publish(Restore(run_id))
        self._take_over_inputs(run_id)
        self.settings = self.settings_after[run_id]

    def lose_versions(self):
        shutil.rmtree(WAREHOUSE / "results" / "versions", ignore_errors=True)
        self.update()

    def _note_mappings(self, rows, is_read_again):
        """Remember which mapping gave each version of the mapped record, and check that `rerate` took today's."""
        for row in (row for row in rows if row["record_id"] == "M"):
            for version in (row["version"], json.loads(row["declined"] or "{}").get("version")):
                self.mappings.setdefault(version, self.settings["mapping"])
            if is_read_again and self.settings["mapping"]:
                assert self.mappings[row["version"]] == self.settings["mapping"]

    def check(self, step):
        """The ratings are those of a fresh run on the directory's own files, and a `rerate` would change nothing."""
        head = open_head(WAREHOUSE)
        self.settings_after[head.run_id] = self.settings
        rows = head.rows("directory")
        self._note_mappings(rows, is_read_again=step == self.rerate)
        shutil.rmtree(fresh := Path("fresh"), ignore_errors=True)
        settings = dict(self.settings)
        for row in (row for row in rows if row["status"] in ("current", "kept", "stale")):
            (folder := fresh / row["record_id"]).mkdir(parents=True)
            for name in (Path(file).name for file in row["files"]):
                (folder / name).write_text(self.nights[row["read_in_run_id"] or head.run_id][name])
            settings |= {"mapping": self.mappings[row["version"]]} if row["record_id"] == "M" else {}
        write_settings(fresh / "windrate.toml", settings)
        ours, theirs = ratings_of(head.frame), ratings_of(api.run(fresh, warehouse="none", dry_run=True).table)
        for name in RATINGS:
            pd.testing.assert_frame_equal(ours[name], theirs[name], obj=name)

        waits_for_rerate = any(
            self.settings["mapping"] not in ([], self.mappings[row["version"]])
            for row in rows
            if row["record_id"] == "M"
        )
        if not waits_for_rerate:
            again = api.rerate(dry_run=True)
            assert again.changes.empty
            assert again.table("ledger").query("run_id == @again.run_id").empty
            assert again.table("directory").status.tolist() == [row["status"] for row in rows]

    def play(self, count):
        steps = [self.update] * 6 + [self.decide] * 3 + [self.rerate] * 2 + [self.restore, self.lose_versions]
        for step in [self.update, *self.random.choices(steps, k=count - 1)]:
            self.told.append(step.__name__)
            try:
                step()
                self.check(step)
            except Exception as error:
                error.add_note("\n".join(map(str, self.told)))
                raise


if __name__ == "__main__":
    configure()
    first_seed = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    for seed in range(first_seed, first_seed + int(sys.argv[1]) // 25):
        with TemporaryDirectory() as scratch, chdir(scratch):
            Story(seed).play(25)
        print(f"Story {seed} holds.", flush=True)
