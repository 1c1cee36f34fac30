"""Builds the report: one HTML file that needs no network."""

import base64
import calendar
import hashlib
import json
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from calib.constants import FT2, KBTU_PER_KWH
from calib.physics.convection import CORRELATIONS
from calib.rating.og100 import CATEGORIES
from warehouse import display
from warehouse.history import unknown_record
from warehouse.report import overview, plots
from warehouse.store.atomic import write_whole
from warehouse.store.guard import Guard
from warehouse.store.snapshot import Snapshot

TEMPLATES = Path(__file__).parent / "templates"
_BY_COLLECTOR = ("og100_ratings", "corrected_curves", "calibrations", "corrections", "model_points", "test_fits")
_BY_SYSTEM = ("og300_daily_ratings", "og300_annual_ratings", "og300_monthly_ratings")


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        name: getattr(display, name) for name in ("fixed", "percent", "wind", "place", "with_error", "grouped")
    }
    environment.globals |= {"display": display, "plots": plots, "CATEGORIES": CATEGORIES, "CORRELATIONS": CORRELATIONS}
    environment.globals |= {"KBTU_PER_KWH": KBTU_PER_KWH, "FT2": FT2, "MONTHS": list(calendar.month_abbr)[1:]}
    return environment


def _context(snapshot: Snapshot, collector_id: str | None) -> dict[str, Any]:
    only = {} if collector_id is None else {"collector_id": collector_id}
    collectors, findings, run = (snapshot.rows("collectors", **only), snapshot.rows("findings"), snapshot.about())
    if not collectors:
        raise unknown_record(snapshot, str(collector_id))
    tables: dict[str, Any] = {
        name: display.grouped(snapshot.rows(name, **only), "collector_id") for name in _BY_COLLECTOR
    }
    tables["findings"] = display.grouped(findings, "record_id")
    tables["prior_library"] = snapshot.rows("prior_library")
    lines = overview.collector_lines(collectors, tables["og100_ratings"], tables["findings"])
    context = {"run": run, "settings": json.loads(run["settings"]), "tables": tables, "collectors": lines}
    if collector_id is not None:
        return context
    tables |= {name: display.grouped(snapshot.rows(name), "system_id") for name in _BY_SYSTEM}
    systems = [row | {"page": f"s{index}"} for index, row in enumerate(snapshot.rows("systems"))]
    return context | {
        "systems": systems,
        "sites": {row["site_id"]: row for row in snapshot.rows("sites")},
        "pages": {row["system_id"]: row["page"] for row in systems}
        | {line["collector_id"]: line["page"] for line in lines},
        "kinds": overview.kinds(lines),
        "movers": overview.movers(lines),
        "concerns": overview.concerns(findings),
    }


def write_report(snapshot: Snapshot, out: Path, collector_id: str | None = None) -> Path:
    Guard.of(snapshot).check(out)
    script = (TEMPLATES / "report.js").read_text(encoding="utf-8")
    # The page's policy lets this one script run, and nothing load.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    template = _environment().get_template("report.html" if collector_id is None else "single.html")
    page = template.render(_context(snapshot, collector_id), script=Markup(script), script_hash=Markup(digest))
    write_whole(out, page.encode())
    return out
