"""Reads a version again from the stored files that it came from, for `rerate` and for a version that is lost."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from calib.directory.amendments import Amender
from calib.directory.listings import Key, Label
from calib.directory.versions import Candidates, Version
from calib.records.findings import WarehouseError
from calib.records.log import Log
from warehouse.readers.config import Config
from warehouse.readers.contents import Contents
from warehouse.readers.options import ReadOptions
from warehouse.readers.sources.files import InputFile, read_file
from warehouse.store.inputs import stored_config, stored_files
from warehouse.store.snapshot import Snapshot


def by_reading_run(snapshot: Snapshot, labels: Mapping[Key, Label]) -> Iterator[tuple[Snapshot, dict[Key, Label]]]:
    """Yield each run that read some of these versions, with their labels. A run that is lost is passed over."""
    groups: dict[str, dict[Key, Label]] = defaultdict(dict)
    for key, label in labels.items():
        groups[label.read_in_run_id or snapshot.run_id][key] = label
    for run_id, run_labels in groups.items():
        with suppress(WarehouseError):
            run = snapshot.of_run(run_id)
            yield run, run_labels


def _options_of(run: Snapshot) -> ReadOptions:
    settings = stored_config(run).summary
    return ReadOptions.model_validate({name: settings[name] for name in ReadOptions.model_fields if name in settings})


class Readings:
    """The ways in which the stored files have been read, from a run back through those that it went on from."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    @cached_property
    def _lineage(self) -> list[Snapshot]:
        runs = [self._snapshot]
        with suppress(WarehouseError):
            while True:
                source = runs[-1].run.about.get("rerated_run_id")
                if not (earlier := self._snapshot.of_run(source) if source else runs[-1].before()):
                    break
                runs.append(earlier)
        return runs

    def options(self, run: Snapshot, today: ReadOptions | None = None) -> ReadOptions:
        """Return the options for the files of `run`. Each file gets the latest mappings that have matched it.

        Those are `today`'s, or else a later `rerate`'s, or else the ones with which the file was first read.
        """
        ways, has_its_files = [today] if today else [], False
        for other in self._lineage:
            has_its_files |= other.run_id == run.run_id
            is_first_reading = has_its_files and not other.run.about.get("rerated_run_id")
            if is_first_reading or other.run.about.get("command") == "rerate":
                ways.append(_options_of(other))
            if is_first_reading:
                break
        latest, *earlier = ways if has_its_files else [*ways, _options_of(run)]
        return latest.falling_back_on(earlier)


def _own_records(contents: Contents, labels: Mapping[Key, Label]) -> Contents:
    """Return the contents without the rows that are not those of the labels. A row that has moved keeps its rivals."""
    places = {(key.record_id, label.source, label.row) for key, label in labels.items()}
    files = {(key.record_id, file) for key, label in labels.items() for file in label.files}
    records = [its for its in contents.records if (its.record_id, contents.file_of(its.source)) in files]
    in_place = {(type(its), its.record_id) for its in records if (its.record_id, its.source, its.row) in places}
    own = [
        its
        for its in records
        if isinstance(its, Log)
        or (its.record_id, its.source, its.row) in places
        or (type(its), its.record_id) not in in_place
    ]
    return replace(contents, records=own)


def _read(files: Sequence[InputFile], options: ReadOptions) -> Contents:
    contents = Contents()
    for file in files:
        with suppress(WarehouseError):
            contents.extend(read_file(file, options))
    return contents


def read_again(snapshot: Snapshot, labels: Mapping[Key, Label], today: Config | None = None) -> dict[Key, Version]:
    """Return what the readers now make of the records' stored files. Omit a record that they do not find whole.

    Without `today`'s settings, the files are read as they last were.
    """
    versions: dict[Key, Version] = {}
    readings = Readings(snapshot)
    for run, run_labels in by_reading_run(snapshot, labels):
        with suppress(WarehouseError):
            config = today or stored_config(run).config()
            wanted = {file for label in run_labels.values() for file in label.files}
            files = [file for file in stored_files(run)["input"] if file.source in wanted]
            contents = _read(files, readings.options(run, today.reading if today else None).as_read())
            found = Candidates(_own_records(contents, run_labels), config.settings, Amender(config.amend)).versions
            versions |= {
                key: found[key] for key, its in run_labels.items() if key in found and found[key].files == its.files
            }
    return versions
