"""Finds why a rating changed, from the fingerprints, the records and the findings of the two runs."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

from warehouse.display import changed, changed_settings
from warehouse.history.sides import Side
from warehouse.schema import TABLES
from warehouse.store.snapshot import Snapshot

Row = dict[str, Any]
EXPIRED = "certificate_expired"


class Cause(NamedTuple):
    """Why something changed. The `reason` is `input`, `setting`, `method` or `expiry`, or several of them."""

    reason: str
    detail: str


def doubt_codes(caveat: str, caveat_codes: Sequence[str] | None) -> list[str]:
    """Return the codes of a marked rating's doubts. Runs from before `caveat_codes` have them only in the text."""
    codes = re.findall(r"\[(\w+)\](?:; |$)", caveat) if caveat_codes is None else caveat_codes
    return list(dict.fromkeys(filter(None, codes)))


def _joined(causes: Sequence[Cause]) -> Cause:
    reasons = dict.fromkeys(cause.reason for cause in causes)
    return Cause(", ".join(reasons), "; ".join(cause.detail for cause in causes))


class Causes:
    """Explains changes, and reads only what it needs for that. Each pair of values is (old run, new run)."""

    def __init__(self, old: Snapshot, new: Snapshot) -> None:
        self._runs = old, new
        about = [run.run.about for run in self._runs]
        self._settings = ", ".join(changed_settings(*(json.loads(row["settings"]) for row in about)))
        self._same_method = about[0]["method"] == about[1]["method"]
        self._method = " → ".join(f"{row['version']} ({row['method']})" for row in about)
        self._records = cache(self._read_records)
        self._input_change = cache(self._describe_input_change)
        self._edits = cache(self._describe_edits)

    def _read_records(self, kind: str) -> list[dict[str, Row]]:
        return [{row[f"{kind}_id"]: row for row in run.rows(f"{kind}s")} for run in self._runs]

    @cached_property
    def _fingerprints(self) -> list[dict[tuple[str, str, str | None], Row]]:
        """Return the fingerprints that may differ. One that is in neither mapping is the same in both runs."""
        table = "fingerprints"
        old, new = (Side.of(run, [table]) for run in self._runs)
        sides = old.without(new, table), new.without(old, table)
        both = (side.read(table, TABLES[table].arrow.names).to_pylist() for side in sides)
        return [{(row["record_type"], row["record_id"], row["site_id"]): row for row in rows} for rows in both]

    @cached_property
    def _files(self) -> list[dict[str, str]]:
        return [json.loads(run.about()["input_hashes"]) for run in self._runs]

    @cached_property
    def _directory(self) -> dict[tuple[str, str], Row]:
        return {(row["record_type"], row["record_id"]): row for row in self._runs[1].rows("directory")}

    @cached_property
    def _refusals(self) -> dict[str, str]:
        return {row["record_id"]: row["message"] for row in self._runs[1].rows("findings", severity="refused")}

    @cached_property
    def _acceptances(self) -> dict[tuple[str, str | None], set[str]]:
        """Return the codes of the warnings that both runs have and only one accepts, by fate and record."""
        old, new = (
            {
                (row["code"], row["record_id"], row["record_id"] or row["source"]): bool(row["accepted_because"])
                for row in run.rows("findings", severity="warning")
            }
            for run in self._runs
        )
        codes = defaultdict(set)
        for warning in old.keys() & new.keys():
            if old[warning] != new[warning]:
                code, record_id, _ = warning
                codes["cleared" if new[warning] else "marked", record_id].add(code)
        return codes

    def _differs(self, key: tuple[str, str, str | None], part: str) -> bool:
        old, new = (prints.get(key, {}).get(part) for prints in self._fingerprints)
        return bool(old and new and old != new)

    def _describe_input_change(self, kind: str, name: str) -> str:
        old, new = (records.get(name, {}) for records in self._records(kind))
        if changes := changed(old, new):
            return ", ".join(changes)
        if kind == "collector":
            return "the test that it shares" if new.get("tested_as") else "its test data or its sheet's table"
        if self._differs(("collector", new["collector_id"], None), "input"):
            return f"its collector: {self._input_change('collector', new['collector_id'])}"
        return "the weather"

    def _describe_edits(self, kind: str, name: str) -> str:
        """Return the figures of a record, or of a system's collector, that were changed in its file."""
        old, new = (records.get(name) for records in self._records(kind))
        if not (old and new):
            return ""
        stated = {name: value for name, value in old.items() if value is not None}
        same_file = self._files[0].get(old["source"]) == self._files[1].get(new["source"])
        edits = "" if same_file else ", ".join(changed(stated, {name: new[name] for name in stated}))
        if kind == "system" and not edits and (collector_edits := self._edits("collector", new["collector_id"])):
            return f"its collector: {collector_edits}"
        return edits

    def _changed_parts(self, kind: str, name: str, site_id: str | None) -> Iterator[Cause]:
        """Yield whatever a rating depends on, and differs between the runs."""
        key = kind, name, site_id
        if self._differs(key, "method"):
            # Another version makes other hashes of the same inputs, so only what can be seen to differ counts.
            if edits := self._edits(kind, name):
                yield Cause("input", edits)
            if self._settings:
                yield Cause("setting", self._settings)
            yield Cause("method", self._method)
            return
        if self._differs(key, "input"):
            yield Cause("input", self._input_change(kind, name))
        if self._differs(key, "priors"):
            yield Cause("setting", "the library of wind-tested collectors behind its priors")
        if self._differs(key, "settings"):
            yield Cause("setting", self._settings or "the rating days")

    def of_move(self, kind: str, name: str, site_id: str | None) -> Cause:
        """Return why a rating moved. For an annual yield, its collector's OG-100 rating must not have moved."""
        if kind == "collector" and site_id:
            return self._of_yield(site_id)
        causes = list(self._changed_parts(kind, name, site_id))
        return _joined(causes or [Cause("method", "another computer, or other versions of the Python libraries")])

    def _of_yield(self, site_id: str) -> Cause:
        causes = [Cause("setting", self._settings)] if self._settings else []
        if not self._same_method:
            causes.append(Cause("method", self._method))
        old, new = (sites[site_id] for sites in self._records("site"))
        if not causes or changed(old, new):
            causes.insert(0, Cause("input", "the weather"))
        return _joined(causes)

    def of_departure(self, kind: str, name: str, site_id: str | None) -> tuple[str, str | None]:
        """Return the fate of a rating that is gone (`refused`, `removed` or `withdrawn`), and any reason given."""
        if site_id and name in self._records(kind)[1]:
            kind, name = "site", site_id
        row = self._directory.get((kind, name), {})
        if row.get("status") in ("withdrawn", "dormant"):
            return "withdrawn", row["reason"]
        reason = row.get("reason") if row else self._refusals.get(name)
        return ("refused", reason) if reason else ("removed", None)

    def _rests_on(self, kind: str, name: str) -> dict[str, Row]:
        """Return the records whose doubts mark this one, as the new run has them: itself, its collector, its test."""
        record = self._records(kind)[1].get(name, {})
        used = record.get("collector_id" if kind == "system" else "tested_as")
        return (self._rests_on("collector", used) if used else {}) | {name: record}

    def of_standing(self, kind: str, row: Row) -> Cause:
        """Return why a rating was marked or cleared, given its row of the comparison."""
        fate, name = row["fate"], row["record_id"]
        codes = doubt_codes(row["caveat"], row["caveat_codes"])
        records = self._rests_on(kind, name)
        by_setting = {code for about in (*records, None) for code in self._acceptances.get((fate, about), ())}
        causes = []
        for code in (code for code in codes if code in by_setting):
            detail = f"the acceptance of {code} ended" if fate == "marked" else f"{code} was accepted"
            causes.append(Cause("setting", detail))
        others = [code for code in codes if code not in by_setting]
        if EXPIRED in others:
            others.remove(EXPIRED)
            causes.append(self._of_expiry(fate, name, records))
        if others or not causes:
            site_id = row.get("site_id") if kind == "system" else None
            reason = next((cause.reason for cause in self._changed_parts(kind, name, site_id)), "input")
            closed = f"its doubt is gone: {', '.join(others) or row['caveat']}"
            causes.append(Cause(reason, f"a new doubt: {row['caveat']}" if fate == "marked" else closed))
        return _joined(causes)

    @staticmethod
    def _of_expiry(fate: str, name: str, records: dict[str, Row]) -> Cause:
        if fate == "cleared":
            return Cause("input", "the certificate that had expired is valid again")
        expired = next((other for other in reversed(records) if records[other].get("expired")), name)
        whose = "its certificate" if expired == name else f"the certificate of {expired}"
        return Cause("expiry", f"{whose} expired on {records[expired].get('expires')}")
