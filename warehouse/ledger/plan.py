"""A plan: what a run reads, which directory it starts from, and what it is asked to do with it."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property
from typing import Any

from calib.directory.dates import Calendar
from calib.directory.decision import Past
from warehouse.ledger.previous import Previous
from warehouse.ledger.stored import StoredDirectory
from warehouse.ledger.versions import VersionStore
from warehouse.readers.config import Config
from warehouse.readers.options import ReadOptions
from warehouse.readers.sources.files import InputFile
from warehouse.store.snapshot import Snapshot


def new_run_id(started: datetime) -> str:
    return f"{started:%Y%m%dT%H%M%S}Z-{secrets.token_hex(2)}"


def day_of(run_id: str) -> date:
    """Return the day, in UTC, on which a run started. A run that is computed again is judged on that same day."""
    return date.fromisoformat(run_id[:8])


@dataclass(frozen=True, eq=False)
class Plan:
    command: str  # as in `runs`
    files: Sequence[InputFile]
    config: Config
    past: Past
    head: StoredDirectory  # the directory that the run is compared with
    versions: VersionStore
    source: Snapshot | None = None  # the run whose inputs it takes, if it reads no files of the user's
    unread_inputs: Sequence[dict[str, Any]] = ()  # that run's rows of `inputs`, where they are not even read again
    is_side_trip: bool = False
    reading: ReadOptions | None = None  # how its files are read, if not as `config` alone says

    @cached_property
    def previous(self) -> Previous:
        return Previous(self.head.run)

    def ready(self, method: str, may_carry: bool = True) -> Past:
        """Return `past`, with the means to load its versions, and with what has changed since the previous run."""
        run, config, previous = self.head.run, self.config, self.previous
        changes = previous.settings_changes(config)
        if run and run.run.about.get("method") != method:
            changes["method"] = f"method {run.run.about.get('method')} → {method}"
        policy = replace(
            self.past.policy,
            review=config.review,
            changed_settings=changes,
            previous_run_id=run.run_id if run else None,
        )
        calendar = Calendar(day_of(str(self.past.run_id)), config.retest_years)
        may_carry = may_carry and policy.keep and self.past.read_again is None
        reusable = previous.reusable(self.head.directory, config, method, calendar) if may_carry else frozenset()
        findings = self.past.findings
        if self.past.read_again is not None and not changes:  # no row is submitted again, so its refusal stands
            findings = [*findings, *(replace(f, is_new=None) for f in previous.findings if f.code == "no_collector")]
        return replace(
            self.past,
            findings=findings,
            policy=policy,
            load=self.versions.load,
            reusable=reusable if reusable and self.versions.are_whole(self.head.directory) else frozenset(),
            old_amendments=previous.old_amendments(config),
            expired=previous.expired,
            calendar=calendar,
        )

    def about(self) -> dict[str, Any]:
        """Return the start of the run's row of `runs`."""
        return {
            "run_id": self.past.run_id,
            "command": self.command,
            "rerated_run_id": self.source and self.source.run_id,
        }

    def journal_entry(self) -> dict[str, Any]:
        entry = {
            "aside": self.is_side_trip,
            "withdrawals": [(*key, why) for key, why in self.past.policy.withdraw.items()],
        }
        return entry | ({"directory": self.source.run.directory} if self.source else {})
