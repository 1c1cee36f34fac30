"""A notice for each maker: what the correction does to their collectors and systems."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

from calib.directory.concerns import are_other_makers, other_figures
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError
from calib.records.system import System
from calib.results import percent_change
from warehouse import display
from warehouse.display import fixed, percent
from warehouse.history import differences, unknown_record, without_sef
from warehouse.readers.config import Letterhead
from warehouse.report.file_names import FileNames
from warehouse.report.impact_page import USES
from warehouse.report.letters import Letter
from warehouse.report.site import file_stem
from warehouse.report.stored_run import Own, Row, StoredRun
from warehouse.store.atomic import write_whole
from warehouse.store.guard import Guard
from warehouse.store.snapshot import Snapshot

TABLES = {"collector": ("og100_ratings", "corrections"), "system": ("og300_daily_ratings", "og300_annual_ratings")}
UNRATED = {"withdrawn": "It has been withdrawn", "dormant": "It is dormant while its collector is withdrawn"}
ASSUMPTIONS = (
    *("default_taken", "value_derived", "kind_inferred", "coating_inferred", "edition_open", "zero_test_flow"),
    *("test_wind_unknown", "test_sky_unknown", "wind_terms_range", "term_fixed", "dates_assumed", "clock_assumed"),
    *("panel_count_assumed", "tank_place_assumed", "burner_height_assumed"),
)
STANDINGS = {"marked": "no longer supported", "cleared": "supported again"}
FEW_RECORDS = 4
NARROWER = 0.95  # a band must fall to this share of its width to be called narrower


@dataclass(frozen=True)
class Entry:
    """A collector or a system. One that is no longer rated has its last row, and no ratings."""

    kind: str
    record: Row
    listing: Row  # its row of `directory`; empty in the runs of early versions
    maker: str | None = None  # whom its notice goes to
    is_replaced: bool = False  # it is an earlier run's, and its id is now another maker's

    @property
    def name(self) -> str:
        return str(self.record[f"{self.kind}_id"])


def _maker_key(name: str | None) -> str:
    return " ".join((name or "").casefold().split())


def _unrated(reading: StoredRun, kind: str) -> Iterator[Entry]:
    """Yield the withdrawn and the dormant records, each as it was last rated."""
    journal = reading.snapshot.journal
    listings = reading.rows("directory", record_type=kind)
    unrated = {row["record_id"]: row for row in listings if row["status"] in UNRATED}
    for line in reversed(journal.up_to(reading.snapshot.line).completed):
        if not unrated:
            break
        for record in Snapshot(journal, line).rows(f"{kind}s"):
            if listing := unrated.pop(record[f"{kind}_id"], None):
                yield Entry(kind, record, listing)


def _entries(reading: StoredRun) -> list[Entry]:
    """Return a run's records, each with its maker. A system that names none has that of its collector."""
    listings = {(row["record_type"], row["record_id"]): row for row in reading.rows("directory")}
    entries = []
    for kind in TABLES:
        entries += [Entry(kind, row, listings.get((kind, row[f"{kind}_id"]), {})) for row in reading.rows(f"{kind}s")]
        entries += _unrated(reading, kind)
    makers = {entry.name: entry.record["manufacturer"] for entry in entries if entry.kind == "collector"}
    return [
        replace(entry, maker=entry.record["manufacturer"] or makers.get(entry.record["collector_id"]))
        for entry in entries
    ]


def _replaced(earlier: Sequence[Entry], entries: Sequence[Entry]) -> list[Entry]:
    """Return those of the earlier records whose ids now belong to another maker's product.

    Where only the names differ, the maker has changed its name, or has passed the very product on.
    """
    now = {(entry.kind, entry.name): entry for entry in entries}
    replaced: dict[tuple[str, str], Entry] = {}
    for old in earlier:  # the collectors come first
        new = now.get((old.kind, old.name))
        if new is None or not are_other_makers(old.maker, new.maker):
            continue
        columns = (Collector if old.kind == "collector" else System).columns()
        follows = not new.record["manufacturer"] and ("collector", new.record["collector_id"]) in replaced
        if follows or set(other_figures(old.record, new.record, columns)) - {"expires"}:
            replaced[old.kind, old.name] = replace(old, is_replaced=True)
    return list(replaced.values())


def _group_by_addressee(entries: Sequence[Entry]) -> dict[str, list[Entry]]:
    """Group by maker, in any letter case. A collector with no maker stands alone, with the systems that name none."""
    groups = defaultdict(list)
    for entry in entries:
        maker = _maker_key(entry.maker)
        groups[f"maker {maker}" if maker else f"collector {entry.record['collector_id']}"].append(entry)
    return groups


def _select_notices(
    groups: dict[str, list[Entry]], ids: Sequence[str], makers: Sequence[str], snapshot: Snapshot
) -> dict[str, list[Entry]]:
    """Return the full notices of `makers`, and notices that hold only the records `ids`."""
    for name in set(ids) - {entry.name for entries in groups.values() for entry in entries}:
        raise unknown_record(snapshot, name)
    chosen = {key: [entry for entry in entries if entry.name in ids] for key, entries in groups.items()}
    for maker in makers:
        key = f"maker {_maker_key(maker)}"
        if key not in groups:
            known = [name.removeprefix("maker ") for name in groups if name.startswith("maker ")]
            close = get_close_matches(_maker_key(maker), known, n=1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise InputError(f"no collector or system has the maker {maker!r}{hint}")
        chosen[key] = groups[key]
    return {key: entries for key, entries in chosen.items() if entries}


class Notices:
    """Writes the text of one run's notices. If `since` is given, they list the changes since that run.

    A record that has passed to another maker since then, or else since the previous run, is in both makers' notices.
    """

    def __init__(self, snapshot: Snapshot, since: Snapshot | None, letterhead: Letterhead) -> None:
        self.reading = StoredRun(snapshot, FileNames.of(snapshot, since))
        self._letterhead = letterhead
        self._run = snapshot.about()
        settings = json.loads(self._run["settings"])
        self._wind, self._unit = settings["rating_wind_m_s"], settings["energy_unit"]
        self._scale = display.ENERGY_UNITS[self._unit]
        self._sites = {row["site_id"]: row["name"] or row["site_id"] for row in snapshot.rows("sites")}
        self._run_name = self._name_of(snapshot)
        self._lists_changes = since is not None
        earlier = since or snapshot.before()
        self._since = earlier and self._name_of(earlier)
        current = _entries(self.reading)
        replaced = _replaced(_entries(StoredRun(earlier)), current) if earlier else []
        self.entries = [*current, *replaced]
        self._replaced = {(entry.kind, entry.name) for entry in replaced}
        moves = without_sef(differences(since, snapshot)).to_dict("records") if since else []
        self._moves = display.grouped(map(self.reading.shown, moves), "record_type", "record_id")
        self._hashes: dict[str, dict[str, str]] = {}
        self._rated: dict[tuple[str, str], tuple[Row, Own]] = {}

    def read_ratings(self, entries: Sequence[Entry]) -> None:
        """Read the ratings of the records that letters are wanted for: one by one if they are few, or else all."""
        for kind, tables in TABLES.items():
            names = {entry.name for entry in entries if entry.kind == kind}
            choices: Sequence[str | None] = sorted(names) if len(names) <= FEW_RECORDS else [None]
            for only in choices:
                rated = self.reading.records(kind, tables, only)
                self._rated |= {(kind, name): its for its in rated if (name := its[0][f"{kind}_id"]) in names}

    @staticmethod
    def _name_of(run: Snapshot) -> str:
        return f"edition {run.edition} (run {run.run_id})" if run.edition else f"run {run.run_id}"

    def letter(self, maker: str | None, entries: Sequence[Entry]) -> Letter:
        letterhead = self._letterhead
        letter = Letter(letterhead.font)
        if letterhead.body:
            letter.write(letterhead.body, "letterhead")
        letter.write(f"{letterhead.address}\n{self._run['finished_at']:%Y-%m-%d}".strip(), "small")
        addressee = maker or f"the maker of {entries[0].record['collector_id']}"
        letter.write(f"Notice of wind-corrected ratings, for {addressee}", "title")
        letter.write(
            "Glazed collectors were tested in a strong wind, and unglazed ones in near calm, so their ratings could "
            "not be compared. This notice gives your ratings as tested, and corrected to one wind of "
            f"{display.wind(self._wind)} by the method of Burch and Casey (NREL, 2009). "
            f"{display.INTERVALS}"
        )
        letter.write(f"{display.NOT_OFFICIAL} They come from {self._run_name}.")
        for entry in entries:
            self._write_record(letter, entry)
        if letterhead.closing:
            letter.write("Closing remarks", "heading")
            letter.write(letterhead.closing)
        return letter

    def pdf(self, letter: Letter) -> bytes:
        run = self._run
        footer = f"{display.NOT_OFFICIAL} Run {run['run_id']}; windrate {run['version']}, method {run['method']}."
        return letter.pdf("Notice of wind-corrected ratings", footer)

    def _write_record(self, letter: Letter, entry: Entry) -> None:
        rated = None if entry.is_replaced else self._rated.get((entry.kind, entry.name))
        record, own = rated or (entry.record, None)
        letter.write(f"{entry.kind.capitalize()} {entry.name}", "heading")
        if entry.kind == "collector":
            about = [record["model"], record["kind"], f"{record['gross_area_m2']:.2f} m² gross", record["standard"]]
        else:
            about = [
                record["model"],
                f"{record['collector_count']} of collector {record['collector_id']}",
                f"{record['auxiliary']} backup",
            ]
        about.append(record["revision"] and f"revision {record['revision']}")
        letter.write(" · ".join(filter(None, about)), "small")
        if entry.is_replaced:
            letter.write(f"Since {self._since}, another maker's product has replaced yours under this id.")
            return
        if own is None:
            letter.write(
                f"{UNRATED[entry.listing['status']]}, and has no rating. The reason: {entry.listing['reason']}"
            )
        else:
            if record["status"] == "stale":
                letter.write(f"Its last good figures are rated, as its newest were refused: {record['reason']}")
            write_ratings = self._write_collector if entry.kind == "collector" else self._write_system
            write_ratings(letter, own)
            self._write_changes(letter, entry)
            self._write_remarks(letter, own["findings"])
        letter.write("\n".join(self._describe_files(entry)), "small")

    def _write_collector(self, letter: Letter, own: Own) -> None:
        clear = {row["category"]: row for row in own["og100_ratings"] if row["day"] == "clear"}
        lines = [_rating_line(f"{name}: {USES[name]}", row, "kwh", self._scale) for name, row in clear.items()]
        letter.table([f"OG-100: {self._unit} per panel, clear day", *_HEADINGS], lines)
        for caveat in display.caveats(list(clear.values())):
            letter.write(caveat)
        [correction] = own["corrections"]
        letter.write(f"It is rated from {display.method(correction)}. {self._what_would_narrow(correction, clear)}")

    def _what_would_narrow(self, correction: Row, clear: dict[str, Row]) -> str:
        if correction["band_if_retested_kwh"] is None:
            return ""
        rating = clear[correction["band_category"]]
        now = (rating["corrected_high_kwh"] - rating["corrected_low_kwh"]) / 2
        sentences = [f"In category {correction['band_category']} its band is ± {now * self._scale:.2f} {self._unit}."]
        for remedy, column in display.REMEDIES.items():
            if correction[column] < NARROWER * now:
                sentences.append(f"{remedy} would narrow it to ± {correction[column] * self._scale:.2f}.")
        return " ".join(sentences if len(sentences) > 1 else [*sentences, "A retest would not narrow it."])

    def _write_system(self, letter: Letter, own: Own) -> None:
        days, years = own["og300_daily_ratings"], own["og300_annual_ratings"]
        lines = [_rating_line("Solar fraction, one day", row, "solar_fraction") for row in days]
        lines += [_rating_line("Solar energy factor (SEF), one day", row, "sef") for row in days]
        for row in years:
            site = self._sites[row["site_id"]]
            lines.append(_rating_line(f"Solar fraction, {site}", row, "solar_fraction"))
            lines.append(_rating_line(f"Savings in kWh a year, {site}", row, "savings_kwh", digits=0))
        letter.table(["OG-300", *_HEADINGS], lines)
        shelter = [
            f"{self._sites[row['site_id']]}, {row['exposed_savings_kwh']:.0f} and {row['sheltered_savings_kwh']:.0f}"
            for row in years
            if row["sheltered_savings_kwh"] is not None
        ]
        if shelter:
            letter.write(
                f"{display.SHELTER} Its savings in kWh on an exposed and a sheltered roof: {'; '.join(shelter)}."
            )
        for caveat in display.system_caveats([*days, *years]):
            letter.write(caveat)

    def _write_changes(self, letter: Letter, entry: Entry) -> None:
        if not self._lists_changes:
            return
        if (entry.kind, entry.name) in self._replaced:  # what it was before is another maker's business
            letter.write(f"It has ratings that are new since {self._since}.")
            return
        moves = self._moves.get((entry.kind, entry.name), [])
        if not moves:
            letter.write(f"Its ratings have not changed since {self._since}.")
        has_other_collector = entry.kind == "system" and ("collector", entry.record["collector_id"]) in self._replaced
        for (fate, detail), alike in display.grouped(moves, "fate", "detail").items():
            if has_other_collector and fate in ("moved", *STANDINGS) and alike[0]["reason"] != "expiry":
                detail = "another maker's product has replaced its collector"
            letter.write(self._describe_change(fate, alike, f"The cause ({alike[0]['reason']}): {detail}."))

    def _describe_change(self, fate: str, alike: list[Row], cause: str) -> str:
        """Return the sentences on those changes of a record that have one fate and one cause."""
        if fate == "came":
            return f"It has ratings that are new since {self._since}."
        if fate == "renamed":
            return f"Since {self._since}, its name has changed: {alike[0]['detail']}."
        some = f"Since {self._since}, {len(alike)} of its ratings"
        are, have = ("is", "has") if len(alike) == 1 else ("are", "have")
        if fate != "moved":
            return f"{some} {are} {STANDINGS.get(fate, 'no longer given')}. {cause}"
        largest = max(alike, key=lambda move: 0 if display.is_missing(move["change"]) else abs(move["change"]))
        before, after = (fixed(largest[when], 3) for when in ("before", "after"))
        unit = " kWh" * largest["measure"].endswith("kwh")
        return (
            f"{some} {have} changed. The largest change is in "
            f"{largest['rating'].replace('_', ' ')}, from {before} to {after}{unit}. {cause}"
        )

    def _write_remarks(self, letter: Letter, findings: list[Row]) -> None:
        assumed = [_bullet(row) for row in findings if _is_assumption(row)]
        amended = [_bullet(row) for row in findings if row["code"] == "amended"]
        for title, lines in (("Assumed, because no figure was given:", assumed), ("Amended:", amended)):
            if lines:
                letter.write("\n".join([title, *lines]), "small")

    def _describe_files(self, entry: Entry) -> Iterator[str]:
        """Yield a line for each file that the record was read from. A kept record's files are an earlier run's."""
        run_id = entry.listing.get("read_in_run_id") or self._run["run_id"]
        if run_id not in self._hashes:
            self._hashes[run_id] = json.loads(self.reading.snapshot.of_run(run_id).about()["input_hashes"])
        hashes = self._hashes[run_id]
        files = entry.listing.get("files") or [name for name in hashes if Path(name).name in entry.record["source"]]
        for file in files:
            name = self.reading.shown({"source": file})["source"]
            yield f"Read from {name}" + (f", SHA-256 {hashes[file]}" if file in hashes else "")


_HEADINGS = ("As tested", "Corrected", "Change", "90% total", "90% band")


def _rating_line(title: str, row: Row, measure: str, scale: float = 1.0, digits: int = 2) -> list[str]:
    figures = [row[f"{which}_{measure}"] for which in ("uncorrected", "corrected")]
    before, after = (fixed(None if value is None else value * scale, digits) for value in figures)
    intervals = (display.interval(row, which, measure, digits, scale) for which in ("total", "band"))
    return [title + display.mark(row), before, after, percent(percent_change(*figures)), *intervals]


def _is_assumption(finding: Row) -> bool:
    """Return whether a finding is a note on an assumed figure. In runs that have no codes, any note on a field is."""
    is_assumed = finding["code"] in ASSUMPTIONS if finding["code"] else bool(finding["field"])
    return finding["severity"] == "note" and is_assumed


def _bullet(finding: Row) -> str:
    return "• " + ": ".join(filter(None, (finding["field"], finding["message"])))


def write_notices(
    snapshot: Snapshot,
    since: Snapshot | None,
    letterhead: Letterhead,
    out: Path,
    ids: Sequence[str] = (),
    makers: Sequence[str] = (),
) -> tuple[list[Path], list[Finding]]:
    """Write the notices of `ids` and `makers`, or all if none is named. Return the files and the findings."""
    if out.is_file():
        raise InputError(f"{out} is a file, but the notices need a folder")
    notices, guard = Notices(snapshot, since, letterhead), Guard.of(snapshot)
    groups = _group_by_addressee(notices.entries)
    makers_of = {key: entries[0].maker for key, entries in groups.items()}
    if ids or makers:
        groups = _select_notices(groups, ids, makers, snapshot)
    paths = {key: out / f"{file_stem(key.partition(' ')[2], key)}.pdf" for key in groups}
    for path in paths.values():
        guard.check(path)
    notices.read_ratings([entry for entries in groups.values() for entry in entries])
    findings = []
    for key, entries in groups.items():
        letter = notices.letter(makers_of[key], entries)
        write_whole(paths[key], notices.pdf(letter))
        for text in letter.unprintable:
            message = f"some characters of {text!r} cannot be printed, so their Unicode numbers are shown instead"
            findings.append(Finding("warning", message, source=str(paths[key]), code="unprintable_text"))
    return list(paths.values()), findings
