"""The versions that one run has at hand, whether it has just read them or has loaded them from the warehouse."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from calib.directory.amendments import Amender
from calib.directory.listings import Directory, Key, Label, Listing, Particulars
from calib.directory.versions import Version
from calib.records.weather import Weather

Load = Callable[[Mapping[Key, Label]], dict[Key, Version]]  # returns the stored versions, without any that are lost


class Shelf:
    """Holds each version as it was read, and labels it as today's settings amend it."""

    def __init__(self, amend: Amender, load: Load) -> None:
        self._amend, self._load = amend, load
        self.read: dict[str, Version] = {}  # in this run, so they are still to be stored
        self._loaded: dict[str, Version] = {}

    def get(self, label: Label) -> Version | None:
        return self.read.get(label.version) or self._loaded.get(label.version)

    def _amended(self, label: Label | None) -> Label | None:
        """Return the label with the particulars of its version, both as read and as amended."""
        version = self.get(label) if label else None
        if label is None or version is None:
            return label
        if isinstance(version.record, Weather):  # earlier releases hashed every bit of its hours
            return replace(label, figures_hash=version.figures_hash)
        records = version.record, self._amend.preview(version.record)
        read, amended = (Particulars(its.revision, its.uses_collector_id) for its in records)
        return replace(label, **read._asdict(), amended=None if amended == read else amended)

    def add(self, version: Version) -> Label:
        """Keep a version that has just been read, and return its label."""
        label = version.label()
        self.read[label.version] = version
        return self._amended(label) or label

    def fetch(self, labels: Mapping[Key, Label | None]) -> None:
        """Load those of the versions that are not at hand."""
        wanted = {key: label for key, label in labels.items() if label and self.get(label) is None}
        self._loaded |= {wanted[key].version: version for key, version in self._load(wanted).items()}

    def amended(self, directory: Directory, keys: Collection[Key]) -> dict[Key, Listing]:
        """Return the directory, with the versions of `keys` loaded and their labels as today's settings amend them."""
        listings = {key: directory[key] for key in keys if key in directory}
        self.fetch({key: listing.held for key, listing in listings.items()})
        self.fetch({key: listing.declined for key, listing in listings.items()})
        return dict(directory) | {
            key: replace(listing, held=self._amended(listing.held), declined=self._amended(listing.declined))
            for key, listing in listings.items()
        }
