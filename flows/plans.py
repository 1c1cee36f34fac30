"""Makes the plan of each command that ends in a run: `run`, `rerate`, `withdraw`, `reinstate` and `restore`."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from calib.directory.decision import Past
from calib.directory.listings import Directory, after_run, rated_in
from calib.directory.rules import Policy
from calib.directory.versions import Version
from calib.records.findings import Finding, InputError
from warehouse.ledger.plan import Plan
from warehouse.ledger.previous import Previous
from warehouse.ledger.rereading import Readings, read_again
from warehouse.ledger.stored import StoredDirectory, head_directory, key_to_reinstate, key_to_withdraw
from warehouse.ledger.versions import VersionStore
from warehouse.readers.config import (
    Config,
    StoredConfig,
    find_config,
    kept_config,
    load_config,
    stated_keep,
    warn_of_unused,
)
from warehouse.readers.sources.copying import settled
from warehouse.readers.sources.files import InputFile, example_files, find_files, run_files
from warehouse.store.files import Damaged
from warehouse.store.inputs import stored_config, stored_files
from warehouse.store.journal import Journal
from warehouse.store.snapshot import Snapshot, head_of, open_head


def _directory_for_next_run(stored: StoredDirectory) -> Directory:
    return after_run(stored.directory, stored.run.run_id) if stored.run else {}


def plan_from_files(run_id: str, files: Sequence[InputFile], config: Config, head: StoredDirectory, keep: bool) -> Plan:
    past = Past(run_id, _directory_for_next_run(head), Policy(keep=keep), findings=head.findings)
    return Plan("keep" if keep else "run", files, config, past, head, head.versions)


def _warn_of_example(head: StoredDirectory, config: Config) -> list[Finding]:
    """Return a warning if the example would join a directory of other records. Under review, raise InputError."""
    held = {file for label in rated_in(head.directory).values() for file in label.files}
    if head.run is None or not held.isdisjoint(file.source for file in example_files()):
        return []
    advice = "To try the example, give it a --warehouse of its own"
    if config.review:
        raise InputError(f"this directory is kept under review, so the example cannot join it. {advice}")
    message = (
        "the example's records have joined the directory that this warehouse keeps. To undo that, use "
        f"`windrate restore --run {head.run.run_id}`. {advice}"
    )
    return [Finding("warning", message, code="example_joined")]


@dataclass(frozen=True)
class FromFiles:
    """Plans `run` and `serve`, which read the user's files."""

    paths: Sequence[str]
    weather: Sequence[str] = ()
    config: str | None = None
    wind: str | None = None
    example: bool = False
    keep: bool | None = None  # None leaves it to the settings
    settle: Callable[[str], None] | None = None  # if given, wait for files that are being copied, and tell it so

    def _should_keep(self, journal: Journal) -> bool:
        """Return `keep`: from the option, or else the settings file, or else the directory's stored settings."""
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
        """Return the files to read, and the settings."""
        head = head_of(journal) if self._should_keep(journal) else None
        path = self.config or find_config(self.paths)
        config = kept_config(path, self.wind, stored_config(head)) if head else load_config(path, self.wind)
        config = warn_of_unused(config, path, [*self.paths, *self.weather])
        find = partial(run_files, self.paths, self.weather, self.example, config.reading, lenient=head is not None)
        files = settled(find, self.settle) if self.settle else find()
        return files, config

    def __call__(self, journal: Journal, run_id: str) -> Plan:
        keep = self._should_keep(journal)
        files, config = self.inputs(journal)
        head = head_directory(journal, despite_damage=not keep)
        if self.example and keep:
            config = replace(config, findings=(*config.findings, *_warn_of_example(head, config)))
        return plan_from_files(run_id, files, config, head, keep)


def _warn_of_later_withdrawals(older: Directory, head: Directory) -> list[Finding]:
    message = "this record is rated as it was in the earlier run, but it has since been withdrawn: {}"
    return [
        Finding("warning", message.format(head[key].reason), record_id=key.record_id, code="withdrawn_since")
        for key in rated_in(older)
        if key in head and head[key].state == "withdrawn"
    ]


@dataclass(frozen=True)
class Rerate:
    """Plans `rerate`, which reads a run's stored files again. If `run` is named, the new run is a side trip."""

    run: str | None = None
    weather: Sequence[str] = ()
    config: str | None = None
    wind: str | None = None

    def _settings(self, run: Snapshot) -> Config:
        """Return the run's settings, or those of another file. A file that is silent on them keeps the two policies."""
        stored = stored_config(run)
        if not self.config:
            return stored.config().at(self.wind)
        policies = {name: stored.summary.get(name, False) for name in ("keep", "review")}
        return load_config(self.config, self.wind, StoredConfig(policies, {role: [] for role in stored.files}))

    def __call__(self, journal: Journal, run_id: str) -> Plan:
        run, head = open_head(journal.folder, self.run), head_directory(journal)
        source = head if self.run is None else StoredDirectory.of(run)
        config, sites = self._settings(run), find_files(self.weather)
        new_site_ids = {site.path.stem for site in sites}
        site_labels = {
            key.record_id: its for key, its in rated_in(source.directory).items() if key.record_type == "site"
        }
        replaced = {label.files[0] for site_id, label in site_labels.items() if site_id in new_site_ids}
        files = [*(file for file in stored_files(run)["input"] if file.source not in replaced), *sites]

        again: dict[str, Version] = {}
        for which in ("held", "declined"):
            labels = {key: getattr(listing, which) for key, listing in source.directory.items()}
            kept = {key: label for key, label in labels.items() if label and label.read_in_run_id}
            again |= {kept[key].version: version for key, version in read_again(run, kept, config).items()}
        findings = _warn_of_later_withdrawals(source.directory, head.directory)
        past = Past(run_id, source.directory, Policy(keep=True), read_again=again, findings=findings)
        return Plan(
            "rerate",
            files,
            config,
            replace(past, new_files=frozenset(site.source for site in sites)),
            head,
            source.versions,
            run,
            is_side_trip=self.run is not None,
            reading=Readings(run).options(run, config.reading),
        )


def plan_from_stored_run(
    command: str, run_id: str, source: Snapshot, head: StoredDirectory, directory: Directory, policy: Policy
) -> Plan:
    """Return a plan that reads no files. It takes over the inputs of `source`, their findings, and the settings."""
    reinstated = {key.record_id for key in policy.reinstate}
    findings = [finding for finding in Previous(source).findings_about_inputs() if finding.record_id not in reinstated]
    past = Past(run_id, directory, policy, findings=findings)
    inputs = source.rows("inputs", role="input")
    return Plan(command, (), stored_config(source).config(), past, head, head.versions, source, inputs)


@dataclass(frozen=True)
class Decision:
    """Plans `withdraw` or `reinstate`."""

    command: str
    names: Sequence[str]
    why: str

    def __call__(self, journal: Journal, run_id: str) -> Plan:
        run, head = open_head(journal.folder), head_directory(journal)
        is_withdrawal = self.command == "withdraw"
        find_key = key_to_withdraw if is_withdrawal else key_to_reinstate
        try:
            reasons = {find_key(run, head.directory, name): self.why for name in self.names}
        except InputError as error:
            raise InputError(f"nothing was {'withdrawn' if is_withdrawal else 'reinstated'}: {error}") from None
        policy = Policy(keep=True, withdraw=reasons) if is_withdrawal else Policy(keep=True, reinstate=reasons)
        return plan_from_stored_run(self.command, run_id, run, head, head.directory, policy)


@dataclass(frozen=True)
class Restore:
    """Plans `restore`, which puts the directory and its settings back as they were in an earlier run."""

    run: str

    def __call__(self, journal: Journal, run_id: str) -> Plan:
        run = Snapshot(journal, Snapshot.open(journal.folder, self.run).line)
        head_run = open_head(journal.folder)
        versions = VersionStore([run, head_run])
        head, earlier = StoredDirectory.of(head_run, versions), StoredDirectory.of(run, versions)
        policy = Policy(keep=True, restore=(run.run_id, earlier.directory))
        return plan_from_stored_run("restore", run_id, run, head, _directory_for_next_run(head), policy)
