"""What was taken in."""

from collections.abc import Iterator

import pandas as pd
import pyarrow as pa

from calib.directory.intake import Intake
from calib.directory.listings import Key
from calib.records.log import joined
from calib.records.weather import Weather
from calib.testdata.reduction import Reduction
from warehouse.rows import Row
from warehouse.schema import TABLES

POINTS_AT_A_TIME = 200_000


def _site(site: Weather) -> Row:
    row = {name: getattr(site, name) for name in ("site_id", "name", "utc_offset_h", "elevation_m", "wind_height_m")}
    row |= {"latitude_deg": site.latitude, "longitude_deg": site.longitude}
    return row | {"mean_wind_m_s": site.wind.mean(), "mean_t_air_c": site.t_air.mean()}


def _test_fit(collector_id: str, test: Reduction) -> Row:
    row: Row = {"collector_id": collector_id}
    if fit := test.fit:
        row |= dict.fromkeys(("a2", "a3", "a4", "a5", "a6"), 0.0) | fit.values
        row |= {f"{term}_stderr": error for term, error in fit.stderr.items()}
        row |= {
            "method": "quasi_dynamic" if fit.dynamic else "steady_state",
            "temperature_basis": "mean" if test.on_mean else "inlet",
            "points_used": int(test.rows.excluded_because.isna().sum()),
            "rms_w_m2": fit.rms,
            "wind_noise_m_s": fit.wind_noise,
            "fitted_terms": ", ".join(fit.values),
            "covariance": fit.covariance.to_numpy().ravel(),
        }
    for name, estimate in (("iam_b0", test.b0), ("time_constant_s", test.time_constant)):
        if estimate:
            row |= {name: estimate.value, f"{name}_stderr": estimate.stderr}
    return row


def record_rows(intake: Intake) -> dict[str, Iterator[Row]]:
    """Return each table of records but `test_points`, a row at a time."""

    def standing(record_type: str, name: str) -> Row:
        key = Key(record_type, name)
        listing = intake.directory[key]
        return {
            "first_run_id": listing.first_run_id,
            "stale": listing.status == "stale",
            "expired": key in intake.expired,
        }

    tests = {name: intake.tests.get(its.panel.collector.tested_as or name) for name, its in intake.collectors.items()}
    members = ((c.collector, c) for c in intake.candidates)
    return {
        "collectors": (
            entry.panel.collector.model_dump() | standing("collector", name)
            for name, entry in intake.collectors.items()
        ),
        "systems": (system.model_dump() | standing("system", name) for name, system in intake.systems.items()),
        "sources": (key._asdict() | origin._asdict() for key, its in intake.origins.items() for origin in its),
        "sites": map(_site, intake.sites.values()),
        "test_fits": (_test_fit(name, test) for name, test in tests.items() if test and test.panel),
        "prior_library": (
            collector.model_dump()
            | vars(verdict)
            | {"member_id": collector.collector_id, "member_group": verdict.group}
            for collector, verdict in members
        ),
    }


def _points(rows: pd.DataFrame) -> Iterator[pa.Table]:
    schema = TABLES["test_points"].arrow
    for start in range(0, len(rows), POINTS_AT_A_TIME):
        some = rows.iloc[start : start + POINTS_AT_A_TIME]
        columns = [
            pa.array(some[f.name], from_pandas=True).cast(f.type)
            if f.name in some and some[f.name].notna().any()
            else pa.nulls(len(some), f.type)
            for f in schema
        ]
        yield pa.table(columns, schema=schema)


def test_points(intake: Intake) -> Iterator[tuple[str | None, pa.Table]]:
    """Yield a part of one collector's at a time, with its id. The points of no collector come last."""
    for name, test in intake.tests.items():
        used = test.rows.excluded_because.isna() & (test.panel is not None)
        yield from ((name, part) for part in _points(test.rows.assign(used=used)))
    if intake.orphans:
        orphans = joined(intake.orphans).assign(used=False, excluded_because="no_collector")
        yield from ((None, part) for part in _points(orphans))
