"""The functions behind `predict`, `design` and `fchart`. `flows.api` exports them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calib.records.findings import InputError, in_order
from flows.results import Result

if TYPE_CHECKING:
    import pandas as pd

    from calib.records.findings import Finding
    from calib.records.measured import Conditions
    from warehouse.readers.options import ReadOptions


def _check_choice(value: str, choices: Collection[str], what: str) -> None:
    if value not in choices:
        raise InputError(f"{value!r} is not one of the {what}: {', '.join(list(choices)[:12])}")


def _read_conditions(
    conditions: str | Path | Mapping[str, Any], options: ReadOptions, findings: list[Finding]
) -> list[Conditions]:
    from calib.records.measured import Conditions
    from warehouse.readers.contents import Contents
    from warehouse.readers.sources.files import read_rows

    if not isinstance(conditions, Mapping):
        return read_rows(conditions, Conditions, options=options, findings=findings)
    contents = Contents()
    stated = contents.add(Conditions, dict(conditions), "conditions", None)
    if stated is None:
        raise InputError(str(contents.findings[0]))
    return [stated]


def predict(
    paths: str | Path | Sequence[str | Path],
    conditions: str | Path | Mapping[str, Any],
    *,
    collector: str | None = None,
    gap: str = "tabor",
    config: str | Path | None = None,
) -> Result:
    """Return the heat of each collector, or of the one named, by NASA's method.

    `conditions` is a mapping with one set of conditions, or a file with a day's table of them.
    """
    import pandas as pd

    from calib.physics.gap import GAP_CORRELATIONS
    from calib.results.whatif import predicted
    from flows import in_memory
    from tasks.gather import findings_of

    _check_choice(gap, GAP_CORRELATIONS, "gap correlations")
    engine, settings, records = in_memory.start(paths, config)
    fits = in_memory.fitted(engine, settings, records)
    findings, rows = findings_of(records, fits.stored), []
    day = _read_conditions(conditions, settings.reading, findings)
    if collector is not None and not any(f.record_id == collector and f.severity == "refused" for f in findings):
        _check_choice(collector, records.collectors, "collectors that were read")
    for owner, entry in fits.collectors.items():
        if collector in (None, owner.collector_id):
            rows += predicted(entry.panel, fits.calibrated(engine, owner).calibrations, day, gap, findings)
    relevant = (f for f in in_order(findings) if collector is None or f.record_id in (None, collector))
    return Result(pd.DataFrame(rows), tuple(relevant))


def design(path: str | Path, *, wind: str | None = None, correlation: str = "watmuff") -> Result:
    """Return a curve and its loss breakdown for each row of construction data, as a valid table of collectors.

    The wind is `wind`, or else the row's `test_wind_m_s`, or else the rating wind.
    """
    import pandas as pd

    from calib.physics.convection import CORRELATIONS
    from calib.records.collector import Collector
    from calib.results.whatif import designed
    from flows import in_memory
    from warehouse.readers.config import load_config
    from warehouse.readers.layout import Layout
    from warehouse.readers.options import ReadOptions
    from warehouse.readers.sources.files import find_files

    _check_choice(correlation, CORRELATIONS, "correlations")
    speed = load_config(wind=wind).settings.rating_wind_m_s
    # A design has no test standard, but a collector's row needs one. `designed` replaces this placeholder.
    contents = in_memory.read(find_files([path]), ReadOptions(mapping=(Layout(values={"standard": "ashrae93"}),)))
    findings, rows = contents.findings, []
    for given in contents.of(Collector):
        design_wind = speed if wind or given.test_wind_m_s is None else given.test_wind_m_s
        rows += designed(given, design_wind, correlation, findings)
    return Result(pd.DataFrame(rows).dropna(axis="columns", how="all"), tuple(findings))


def fchart(
    path: str | Path,
    *,
    area: float,
    intercept: float,
    slope: float,
    air: bool = False,
    storage: float | None = None,
    air_flow: float | None = None,
    load_exchanger: float | None = None,
    hot_water: float | None = None,
) -> pd.DataFrame:
    """Return f-chart's solar fraction for each row of a table of months.

    `area` is in m²; `intercept` is F_R′·τα and `slope` F_R′·U_L in W/m²K; `storage` is in L/m², `air_flow` in
    L/s·m²; `load_exchanger` is ε·C_min/UA; `hot_water` is the set point in °C of a system that only heats water.
    """
    import pandas as pd

    from calib.companions import fchart as method
    from calib.records.measured import Month
    from warehouse.readers.sources.files import read_rows

    given = {"area": area, "intercept": intercept, "slope": slope, "storage": storage, "air_flow": air_flow}
    for name, value in (given | {"load_exchanger": load_exchanger, "hot_water": hot_water}).items():
        limit = 1 if name == "intercept" else 1_000_000
        if value is not None and not 0 < value < limit:
            raise InputError(f"{name} must be above 0 and below {limit:,}, not {value:g}")
    if (air and load_exchanger) or (air_flow and not air) or (hot_water and (air or load_exchanger)):
        raise InputError(
            "these options do not go together: an air system takes air_flow, "
            "and a liquid system takes either load_exchanger or hot_water"
        )
    months = read_rows(path, Month)
    if hot_water and (lacking := next((month for month in months if month.t_mains_c is None), None)):
        raise InputError(
            f"{lacking.place}, t_mains_c: water heating needs the mains temperature; give it for each month"
        )
    plant = method.Plant(
        air=air, storage_l_m2=storage, air_flow_l_s_m2=air_flow, load_exchanger=load_exchanger, hot_water_c=hot_water
    )
    result = method.for_months(months, plant, area, intercept, slope)
    table = pd.DataFrame([month.model_dump(include={"month", "load_kwh"}) for month in months])
    return table.assign(
        x=result.x,
        y=result.y,
        solar_fraction=result.fraction,
        solar_kwh=result.fraction * table.load_kwh,
        in_range=result.in_range,
    )
