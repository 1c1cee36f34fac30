"""Annual yields."""

from collections.abc import Iterable

from calib.rating.yields import DUTIES
from calib.results import percent_change
from calib.results.yields import Yields
from warehouse.rows import standing, transposed
from warehouse.store.results import Rows

_VERSIONS = ("uncorrected_kwh", "corrected_kwh", "corrected_low_kwh", "corrected_high_kwh")


def yield_rows(sites: Iterable[Yields]) -> Rows:
    rows = []
    for site in sites:
        figures = transposed({"irradiation_kwh": site.irradiation, **dict(zip(_VERSIONS, site.heat, strict=True))})
        for row, duty, caveat in zip(figures, DUTIES, site.caveats, strict=True):
            row |= {"site_id": site.site_id, "duty": duty, "tilt_deg": site.tilt_deg}
            row["change_pct"] = percent_change(row["uncorrected_kwh"], row["corrected_kwh"])
            rows.append(row | standing(caveat))
    return {"annual_yields": rows}
