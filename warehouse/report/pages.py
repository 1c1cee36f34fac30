"""The templates, with what every page of one run needs."""

import calendar
from collections.abc import Callable
from pathlib import Path

import jinja2

from calib.constants import FT2, KBTU_PER_KWH
from calib.physics.convection import CORRELATIONS
from calib.rating.og100 import B_CLEAR, C_CLEAR, CATEGORIES
from warehouse import display
from warehouse.report import plots
from warehouse.report.stored_run import StoredRun

TEMPLATES = Path(__file__).parent / "templates"


def templates() -> jinja2.Environment:
    """Return the templates, which escape all text."""
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )


def environment(reading: StoredRun, link: Callable[[str, str], str | None]) -> jinja2.Environment:
    """Return the templates for one run. `link` takes a record's type and id, and gives its page's address or None."""
    pages = templates()
    pages.filters |= {
        name: getattr(display, name) for name in ("fixed", "percent", "wind", "place", "with_error", "grouped")
    }
    pages.globals |= {"display": display, "plots": plots, "CATEGORIES": CATEGORIES, "CORRELATIONS": CORRELATIONS}
    pages.globals |= {"KBTU_PER_KWH": KBTU_PER_KWH, "FT2": FT2, "MONTHS": list(calendar.month_abbr)[1:]}
    pages.globals |= {"B_CLEAR": B_CLEAR, "C_CLEAR": C_CLEAR}
    pages.globals |= {
        "link": link,
        "ranks_of": lambda collector_id: reading.ranks[collector_id],
        "run": reading.snapshot.about(),
        "edition": reading.snapshot.edition,
        "settings": reading.shown(reading.snapshot.settings),
        "sites": {row["site_id"]: row for row in reading.rows("sites")},
        "library": list(reading.rows("prior_library")),
        "root": None,  # the relative path from a page of a site to the site's folder
    }
    return pages
