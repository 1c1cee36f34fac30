"""The previous run. A new run is compared with it, and copies from it the rows of records that have not changed."""

import hashlib
import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from calib.directory.amendments import Amendment
from calib.directory.dates import Calendar
from calib.directory.listings import Directory, Key, rated_in
from calib.records.codes import CODES, reading
from calib.records.codes.marks import Marks
from calib.records.findings import Finding
from warehouse.display import changed_settings, settings_changes
from warehouse.readers.config import Config
from warehouse.rows import Row
from warehouse.store.files import Damaged, Files
from warehouse.store.listing import Use, record_ids
from warehouse.store.results import Results
from warehouse.store.snapshot import Snapshot

# Each run makes these findings afresh. Every other finding about a record follows from its version and the settings.
_OF_ONE_RUN = {*reading.TOPICS[reading.DIRECTORY], "construction_only", "left_out_of_library"}
# A record with one of these is rated again: the amender must see it, and the directory raises the other anew.
_NEVER_CARRIED = ("amended", "test_data_lost")


def _with_file_hashes(summary: dict[str, Any], hashes: list[tuple[str, str]]) -> dict[str, Any]:
    """Return the settings with each named file replaced by its hash, so that renaming it is no change."""
    return summary | {role: sorted(h for its, h in hashes if its == role) for role in ("rating_days", "wind_tested")}


def record_of(use: Use) -> Key:
    owner = use.owner
    return Key("system", owner.system_id) if owner.system_id else Key("collector", owner.collector_id or "")


class Previous:
    """The previous run's results. They are empty if there is no such run, or if its files are damaged."""

    def __init__(self, run: Snapshot | None = None) -> None:
        self.run = run
        self._uses_by_stage: dict[str | None, list[Use]] = {}

    def uses(self, table: str) -> list[Use]:
        stage = self.run.run.stages.get(table) if self.run else None
        if stage not in self._uses_by_stage:
            self._uses_by_stage[stage] = self.run.uses(table) if self.run else []
        return self._uses_by_stage[stage]

    def _table(self, name: str) -> pa.Table:
        return Results(self.run.journal.files if self.run else Files()).table(name, self.uses(name))

    @cached_property
    def findings(self) -> list[Finding]:
        with suppress(Damaged):
            return list(map(Finding.from_row, self._table("findings").to_pylist()))
        return []

    def known(self, findings: Iterable[Finding]) -> set[int]:
        """Return the identities of that run's findings. One that was stored with no value is known by its words."""
        known = {finding.identity for finding in self.findings}
        words = {(f.record_id or f.source, f.message) for f in self.findings if f.value_text is None}
        return known | {f.identity for f in findings if (f.record_id or f.source, f.message) in words}

    def _old_and_new_settings(self, config: Config) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return that run's settings, and those of `config`."""
        hashes = [(role, hashlib.sha256(data).hexdigest()) for role, _, data in config.files]
        now = _with_file_hashes(json.loads(json.dumps(config.summary())), hashes)
        with suppress(Damaged):
            if self.run:
                hashes = [(row["role"], row["sha256"]) for row in self.run.rows("inputs")]
                return _with_file_hashes(json.loads(self.run.run.about["settings"]), hashes), now
        return {}, now

    def changed_settings(self, config: Config) -> list[str]:
        return changed_settings(*self._old_and_new_settings(config))

    def settings_changes(self, config: Config) -> dict[str, str]:
        return settings_changes(*self._old_and_new_settings(config))

    def old_amendments(self, config: Config) -> list[Amendment]:
        """Return those of today's amendments that that run had too, whatever their reasons say."""
        before, now = (its.get("amend", []) for its in self._old_and_new_settings(config))
        known = [block | {"reason": ""} for block in before]
        return [block for block, stated in zip(config.amend, now, strict=True) if stated | {"reason": ""} in known]

    @cached_property
    def _dated(self) -> dict[Key, Row]:
        """Return the dates of each record that has one."""
        dated: dict[Key, Row] = {}
        for kind, columns in (("collector", ["expires", "test_date"]), ("system", ["expires"])):
            with suppress(Damaged):
                table = self._table(f"{kind}s").select([f"{kind}_id", "expired", *columns])
                table = table.filter(pc.is_valid(pc.coalesce(*(table[name] for name in columns))))
                dated |= {Key(kind, row[f"{kind}_id"]): row for row in table.to_pylist()}
        return dated

    @property
    def expired(self) -> frozenset[Key]:
        return frozenset(key for key, row in self._dated.items() if row["expired"])

    def _overtaken(self, calendar: Calendar) -> set[Key]:
        """Return the records whose dates mean something else today than they did in that run."""
        due = {finding.record_id for finding in self.findings if finding.code == "retest_due"}
        return {
            key
            for key, row in self._dated.items()
            if calendar.has_expired(row["expires"]) != row["expired"]
            or calendar.is_due_a_retest(row.get("test_date")) != (key.record_id in due)
        }

    def reusable(self, directory: Directory, config: Config, method: str, calendar: Calendar) -> frozenset[Key]:
        """Return the records whose rows stay valid today under these settings, unless an event touches them."""
        before, now = self._old_and_new_settings(config)
        if not self.run or before != now or self.run.run.about["method"] != method:
            return frozenset()
        if not self.is_sound(*self.run.run.stages):
            return frozenset()
        unfit = {f.record_id for f in self.findings if f.severity == "refused" or f.code in _NEVER_CARRIED}
        rated = rated_in(directory).keys() - self._overtaken(calendar)
        return frozenset(key for key in rated if key.record_type != "site" and key.record_id not in unfit)

    def has_same(self, uses: Mapping[str, Sequence[Use]], tables: Iterable[str]) -> bool:
        """Return whether that run made these tables from the very same results."""
        with suppress(Damaged):
            return self.run is not None and all(self.uses(table) == uses[table] for table in tables)
        return False

    def is_sound(self, *tables: str) -> bool:
        """Return whether that run has these tables, and all their files can be read."""
        with suppress(Damaged):
            if self.run and all(table in self.run.run.stages for table in tables):
                files = {use.file for table in tables for use in self.uses(table)}
                return all(map(self.run.journal.files.is_readable, files))
        return False

    def carried_uses(self, table: str, carried: Collection[Key]) -> list[Use]:
        collectors, systems = (
            {key.record_id for key in carried if key.record_type == kind} for kind in ("collector", "system")
        )
        uses = self.uses(table) if carried else ()
        return [use for use in uses if use.owner.system_id in systems or use.owner.collector_id in collectors]

    def carried_rows(self, name: str, carried: Collection[Key]) -> pa.Table:
        """Return the carried records' rows. Records that share an id are carried together, so the id is enough."""
        table = self._table(name) if carried else Previous()._table(name)
        return table.filter(pc.is_in(record_ids(table), pa.array({key.record_id for key in carried}, pa.string())))

    def carried_findings(self, directory: Directory, carried: Collection[Key]) -> list[Finding]:
        ids = {key.record_id for key in carried}
        sources = {held.source for key in carried if (held := directory[key].held)}

        def is_carried(finding: Finding) -> bool:
            if finding.record_id is None:
                return finding.source in sources and CODES[finding.code].marks is not Marks.NOTHING
            return finding.record_id in ids and finding.code not in _OF_ONE_RUN

        return list(filter(is_carried, self.findings)) if carried else []

    def findings_about_inputs(self) -> list[Finding]:
        """Return that run's refusals, and its findings about whole files. They stand until files are read again."""
        about_files = (f for f in self.findings if f.record_id is None and f.source and f.code not in _OF_ONE_RUN)
        return [*(f for f in self.findings if f.severity == "refused"), *about_files]
