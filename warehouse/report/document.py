"""Writes the report: one HTML file, or a site. Neither needs a network."""

import base64
import hashlib
import os
from pathlib import Path

from markupsafe import Markup

from calib.records.findings import InputError
from warehouse.history import unknown_record
from warehouse.report.overview import overview
from warehouse.report.pages import TEMPLATES, environment
from warehouse.report.site import write_site
from warehouse.report.stored_run import PAGE_TABLES, StoredRun
from warehouse.store.atomic import write_whole
from warehouse.store.guard import Guard
from warehouse.store.snapshot import Snapshot


def _render_whole_run(reading: StoredRun, since: Snapshot | None) -> str:
    anchors = {(kind, name): f"#{kind[0]}{i}" for kind in PAGE_TABLES for i, name in enumerate(reading.ids(kind))}
    script = (TEMPLATES / "report.js").read_text(encoding="utf-8")
    # The page's policy lets this one script run, and nothing load.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    template = environment(reading, lambda kind, name: anchors.get((kind, name))).get_template("report.html")
    return template.render(
        overview(reading, since), records=reading.records, script=Markup(script), script_hash=Markup(digest)
    )


def _render_one_record(reading: StoredRun, record_id: str) -> str:
    template = environment(reading, lambda kind, name: None).get_template("record.html")
    for kind in PAGE_TABLES:
        for record, own in reading.records(kind, only=record_id):
            return template.render(kind=kind, record=record, own=own)
    raise unknown_record(reading.snapshot, record_id)


def write_report(
    snapshot: Snapshot, out: str | Path, collector_id: str | None = None, since: Snapshot | None = None
) -> Path:
    """Write a site if `out` is a folder or ends in a slash, and else one file. Return the file to open.

    The report lists the changes since the run `since`, which is by default the previous one.
    """
    path, since = Path(out), since or snapshot.before()
    if str(out).endswith(("/", os.sep)) or path.is_dir():
        if collector_id is not None:
            raise InputError(f"{out} is a folder, but one record's page is a single file; give a file name")
        return write_site(snapshot, path, since)
    Guard.of(snapshot).check(path)
    reading = StoredRun(snapshot)
    page = _render_whole_run(reading, since) if collector_id is None else _render_one_record(reading, collector_id)
    write_whole(path, page.encode())
    return path
