"""What a run is to rate, and what it goes on from: for `run`, `run --keep`, `rerate` and `withdraw`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from calib.directory import Past
from warehouse.past import last_readable, named, past_of, withdrawn, withdrawn_since
from warehouse.readers.config import Config, find_config, kept_config, load_config
from warehouse.readers.files import InputFile, find_files, run_files
from warehouse.readers.settling import settled
from warehouse.store.files import Damaged
from warehouse.store.inputs import stored_config, stored_files
from warehouse.store.journal import Journal
from warehouse.store.snapshot import Snapshot, baseline


@dataclass(frozen=True, eq=False)
class Plan:
    files: Sequence[InputFile]
    config: Config
    past: Past
    about: dict[str, Any]  # for its row of `runs`
    entry: dict[str, Any] = field(default_factory=dict)  # for its journal entry


@dataclass(frozen=True)
class FromFiles:
    paths: Sequence[str]
    weather: Sequence[str] = ()
    config: str | None = None
    wind: str | None = None
    example: bool = False
    keep: bool = False
    settle: Callable[[str], None] | None = None  # to wait for files that are being copied, and be told of them

    def inputs(self, journal: Journal) -> tuple[list[InputFile], Config]:
        last, path = baseline(journal) if self.keep else None, self.config or find_config(self.paths)
        config = kept_config(path, self.wind, stored_config(last)) if last else load_config(path, self.wind)
        find = partial(run_files, self.paths, self.weather, self.example, config.reading, lenient=last is not None)
        return settled(find, self.settle) if self.settle else find(), config

    def __call__(self, journal: Journal, run_id: str) -> Plan:
        try:
            past = past_of(baseline(journal), run_id, self.keep)
        except Damaged:
            if self.keep:
                raise
            past = last_readable(journal, run_id)
        return Plan(*self.inputs(journal), past, {"command": "keep" if self.keep else "run"})


@dataclass(frozen=True)
class FromStore:
    run: str | None = None
    weather: Sequence[str] = ()
    config: str | None = None
    wind: str | None = None
    withdraw: Sequence[str] = ()
    why: str = ""

    def __call__(self, journal: Journal, run_id: str) -> Plan:
        chosen, last = Snapshot.open(journal.folder, self.run), baseline(journal)
        source = last if self.withdraw and last else chosen
        files, sites = stored_files(source)["input"], find_files(self.weather)
        stems = {site.path.stem for site in sites}
        replaced = {
            f for row in source.rows("directory", record_type="site") if row["record_id"] in stems for f in row["files"]
        }
        config = load_config(self.config) if self.config else stored_config(source).config()
        past = past_of(source, run_id, keep=True)
        aside = last is None or source.run_id != last.run_id or self.run is not None
        reasons = {named(source, past, name): self.why for name in self.withdraw}
        if aside and last:
            past = replace(past, findings=withdrawn_since(past, last))
        return Plan(
            [*(file for file in files if file.source not in replaced), *sites],
            config.at(self.wind),
            withdrawn(source, past, reasons),
            {"command": "withdraw" if self.withdraw else "rerate", "rerated_run_id": source.run_id},
            {
                "aside": aside,
                "directory": source.run.directory,
                "withdrawals": [(*key, why) for key, why in reasons.items()],
            },
        )
