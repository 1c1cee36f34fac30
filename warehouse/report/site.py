"""The report as a static site: an index, and a page for each collector and system."""

import hashlib
import re
import unicodedata
from pathlib import Path

from warehouse.report.file_names import FileNames
from warehouse.report.impact import Impact
from warehouse.report.impact_page import impact_figures
from warehouse.report.overview import overview
from warehouse.report.pages import TEMPLATES, environment
from warehouse.report.site_folder import ASSET_TAG, SiteFolder
from warehouse.report.stored_run import PAGE_TABLES, StoredRun
from warehouse.store.guard import Guard
from warehouse.store.snapshot import Snapshot

INDEX, IMPACT = "index.html", "impact.html"
_LISTS = ("changes.html", "findings.html", "records.html", INDEX)  # the index is written last
_ASSETS = {"windrate.css": ("report.css", "chart.css"), "windrate.js": ("site.js",)}
_RECORD_PAGE = re.compile(r"[a-z0-9-]*[0-9a-f]{20}\.html")


def file_stem(name: str, identity: str) -> str:
    """Return a file name that is safe on any system.

    Its letters are for the reader. Its hash tells apart names that differ in case, in punctuation or past the cut.
    """
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    letters = "-".join(re.findall(r"[a-z0-9]+", plain))[:40].rstrip("-")
    return f"{letters}{'-' * bool(letters)}{hashlib.sha256(identity.encode()).hexdigest()[:20]}"


def address(kind: str, record_id: str) -> str:
    """Return a record's page, from its id alone. People link to it, so this must never change."""
    return f"{kind}s/{file_stem(record_id, record_id)}.html"


def write_site(snapshot: Snapshot, out: Path, since: Snapshot | None) -> Path:
    reading = StoredRun(snapshot, FileNames.of(snapshot, since))
    pages = {(kind, name): address(kind, name) for kind in PAGE_TABLES for name in reading.ids(kind)}
    folder = SiteFolder(out, Guard.of(snapshot))
    gone = folder.own_files([f"{kind}s" for kind in PAGE_TABLES], _RECORD_PAGE) - set(pages.values())
    summary = overview(reading, since)
    folder.claim([*_ASSETS, IMPACT, *_LISTS, *pages.values(), *gone])

    for name, parts in _ASSETS.items():
        folder.write(name, ASSET_TAG + "".join((TEMPLATES / part).read_text(encoding="utf-8") for part in parts))
    template = environment(reading, lambda kind, name: "../" + pages[kind, name]).get_template("record.html")
    for kind in PAGE_TABLES:
        for record, own in reading.records(kind):
            page = template.render(kind=kind, record=record, own=own, root="../")
            folder.write(pages[kind, record[f"{kind}_id"]], page)
    templates = environment(reading, lambda kind, name: pages.get((kind, name)))
    folder.write(IMPACT, templates.get_template(IMPACT).render(impact_figures(Impact(snapshot)), root=""))
    for name in _LISTS:
        folder.write(name, templates.get_template(f"site/{name}").render(summary, root=""))
    folder.remove(gone)
    return out / INDEX
