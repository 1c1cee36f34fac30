"""Makes the plan of each command that ends in a run: `run`, `rerate`, `withdraw`, `reinstate` and `restore`."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from calib.directory.intake import Past
from calib.directory.listings import Directory, after_run, rated_in
from calib.directory.rules import Policy
from calib.records.findings import Finding, InputError
from warehouse.ledger.plan import Plan
from warehouse.ledger.previous import Previous
from warehouse.ledger.recovery import read_again
from warehouse.ledger.stored import StoredDirectory, head_directory, to_reinstate, to_withdraw
from warehouse.ledger.versions import VersionStore
from warehouse.readers.config import Config, find_config, kept_config, load_config, stated_keep
from warehouse.readers.sources.copying import settled
from warehouse.readers.sources.files import InputFile, find_files, run_files
from warehouse.store.files import Damaged
from warehouse.store.inputs import stored_config, stored_files
from warehouse.store.journal import Journal
from warehouse.store.snapshot import Snapshot, head_of, open_head


def _as_found_later(stored: StoredDirectory) -> Directory:
    return after_run(stored.directory, stored.run.run_id) if stored.run else {}


def reading_files(run_id: str, files: Sequence[InputFile], config: Config, head: StoredDirectory, keep: bool) -> Plan:
    past = Past(run_id, _as_found_later(head), Policy(keep=keep), findings=head.findings)
    return Plan("keep" if keep else "run", files, config, past, head, head.versions)


@dataclass(frozen=True)
class FromFiles:
    """`run` and `serve`."""

    paths: Sequence[str]
    weather: Sequence[str] = ()
    config: str | None = None
    wind: str | None = None
    example: bool = False
    keep: bool | None = None  # None leaves it to the settings
    settle: Callable[[str], None] | None = None  # to wait for files that are being copied, and be told of them

    def _keeps(self, journal: Journal) -> bool:
        """The option decides; or else the settings file; or else the settings that are kept with the directory."""
        if self.keep is not None:
            return self.keep
        if (stated := stated_keep(self.config or find_config(self.paths))) is not None:
            return stated
        for line in reversed(journal.completed):
            with suppress(Damaged):
                if not (run := Snapshot(journal, line)).run.aside:
                    return bool(json.loads(run.run.about["settings"]).get("keep"))
        return False

    def inputs(self, journal: Journal) -> tuple[list[InputFile], Config]:
        head, path = head_of(journal) if self._keeps(journal) else None, self.config or find_config(self.paths)
        config = kept_config(path, self.wind, stored_config(head)) if head else load_config(path, self.wind)
        find = partial(run_files, self.paths, self.weather, self.example, config.reading, lenient=head is not None)
        return settled(find, self.settle) if self.settle else find(), config

    def __call__(self, journal: Journal, run_id: str) -> Plan:
        keep = self._keeps(journal)
        return reading_files(run_id, *self.inputs(journal), head_directory(journal, despite_damage=not keep), keep)


def _withdrawn_since(older: Directory, head: Directory) -> list[Finding]:
    message = "it is rated as in that run, but has been withdrawn since: {}"
    return [
        Finding("warning", message.format(head[key].reason), record_id=key.record_id, code="withdrawn_since")
        for key in rated_in(older)
        if key in head and head[key].state == "withdrawn"
    ]


@dataclass(frozen=True)
class Rerate:
    """Reads a run's stored files again. With a named `run` it is a side trip."""

    run: str | None = None
    weather: Sequence[str] = ()
    config: str | None = None
    wind: str | None = None

    def __call__(self, journal: Journal, run_id: str) -> Plan:
        run, head = open_head(journal.folder, self.run), head_directory(journal)
        files, sites = stored_files(run)["input"], find_files(self.weather)
        source = head if self.run is None else StoredDirectory.of(run)
        stems = {site.path.stem for site in sites}
        labels = rated_in(source.directory)
        replaced = {
            label.files[0] for key, label in labels.items() if key.record_type == "site" and key.record_id in stems
        }
        config = load_config(self.config) if self.config else stored_config(run).config()
        if self.config and stated_keep(self.config) is None:
            config = replace(config, keep=stored_config(run).summary.get("keep", False))
        past = Past(
            run_id,
            _as_found_later(source),
            Policy(keep=True, rereading=True),
            read_again=read_again(run, {key: label for key, label in labels.items() if label.read_in_run_id}),
            findings=_withdrawn_since(source.directory, head.directory),
        )
        files = [*(file for file in files if file.source not in replaced), *sites]
        return Plan(
            "rerate", files, config.at(self.wind), past, head, source.versions, run, is_side_trip=self.run is not None
        )


def reading_nothing(
    command: str, run_id: str, source: Snapshot, head: StoredDirectory, directory: Directory, policy: Policy
) -> Plan:
    """Return a plan that has the inputs and the settings of `source`, and all that it said of those inputs."""
    answered = {key.record_id for key in policy.reinstate}
    findings = [finding for finding in Previous(source).about_its_inputs() if finding.record_id not in answered]
    past = Past(run_id, directory, policy, findings=findings)
    inputs = source.rows("inputs", role="input")
    return Plan(command, (), stored_config(source).config(), past, head, head.versions, source, inputs)


@dataclass(frozen=True)
class Decision:
    """`withdraw` or `reinstate`."""

    command: str
    names: Sequence[str]
    why: str

    def __call__(self, journal: Journal, run_id: str) -> Plan:
        run, head = open_head(journal.folder), head_directory(journal)
        find, done = (to_withdraw, "withdrawn") if self.command == "withdraw" else (to_reinstate, "reinstated")
        try:
            reasons = {find(run, head.directory, name): self.why for name in self.names}
        except InputError as error:
            raise InputError(f"nothing was {done}: {error}") from None
        policy = (
            Policy(keep=True, withdraw=reasons) if self.command == "withdraw" else Policy(keep=True, reinstate=reasons)
        )
        return reading_nothing(self.command, run_id, run, head, head.directory, policy)


@dataclass(frozen=True)
class Restore:
    """Makes the directory, and its settings, what they were in an earlier run."""

    run: str

    def __call__(self, journal: Journal, run_id: str) -> Plan:
        run = Snapshot(journal, Snapshot.open(journal.folder, self.run).line)
        head_run = open_head(journal.folder)
        versions = VersionStore([run, head_run])
        head, earlier = StoredDirectory.of(head_run, versions), StoredDirectory.of(run, versions)
        policy = Policy(keep=True, restore=(run.run_id, earlier.directory))
        return reading_nothing("restore", run_id, run, head, _as_found_later(head), policy)
