"""A plan: what a run reads, which directory it starts from, and what it is asked to do with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from calib.directory.intake import Past
from calib.directory.listings import Key, Label
from calib.directory.versions import Version
from warehouse.ledger.previous import Previous
from warehouse.ledger.stored import StoredDirectory
from warehouse.ledger.versions import VersionStore, with_anemometer_height
from warehouse.readers.config import Config
from warehouse.readers.sources.files import InputFile
from warehouse.store.snapshot import Snapshot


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

    @cached_property
    def previous(self) -> Previous:
        return Previous(self.head.run)

    def ready(self, method: str, may_carry: bool = True) -> Past:
        """Return `past`, with the means to load its versions, and with what has changed since the previous run."""
        weather, run = self.config.reading.weather, self.head.run

        def load(labels: Mapping[Key, Label]) -> dict[Key, Version]:
            return {
                key: with_anemometer_height(version, weather) for key, version in self.versions.load(labels).items()
            }

        changes = self.previous.changed_settings(self.config)
        if run and run.run.about.get("method") != method:
            changes.append(f"method {run.run.about.get('method')} → {method}")
        policy = replace(self.past.policy, changed_settings=changes, previous_run_id=run.run_id if run else None)
        may_carry = may_carry and policy.keep and not policy.rereading
        return replace(
            self.past,
            policy=policy,
            load=load,
            read_again={key: with_anemometer_height(version, weather) for key, version in self.past.read_again.items()},
            reusable=self.previous.reusable(self.head.directory, self.config, method) if may_carry else frozenset(),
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
