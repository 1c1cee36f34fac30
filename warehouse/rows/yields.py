"""Annual yields."""

from collections.abc import Iterable

from calib.rating.yields import DUTIES, FIGURES
from calib.results import percent_change
from calib.results.yields import Yields
from warehouse.rows import standing, transposed
from warehouse.store.results import Rows


def yield_rows(sites: Iterable[Yields]) -> Rows:
    rows = []
    for site in sites:
        columns = {"irradiation": site.irradiation, **dict(zip(FIGURES, site.heat, strict=True)), **site.exposures}
        figures = transposed({f"{name}_kwh": values for name, values in columns.items()})
        for row, duty, caveat in zip(figures, DUTIES, site.caveats, strict=True):
            row |= {"site_id": site.site_id, "duty": duty, "tilt_deg": site.tilt_deg}
            row["change_pct"] = percent_change(row["uncorrected_kwh"], row["corrected_kwh"])
            rows.append(row | standing(caveat))
    return {"annual_yields": rows}
