"""Calculate missing angles of incidence from the times of the rows and the place of the test."""

import numpy as np
import pandas as pd

from calib.constants import Array
from calib.records.collector import Collector
from calib.records.findings import Finding, Severity

HALF_HOUR_ZONES = (-3.5, -2.5, 3.5, 4.5, 5.5, 6.5, 9.5, 10.5)
SAMPLE = 2000  # the number of rows on which each time zone is tried
DARK, BRIGHT = 50.0, 400.0  # W/m²


def _incidence_cosine(time_s: Array, collector: Collector, azimuth_deg: float) -> tuple[Array, Array]:
    """Return the cosine of the angle of incidence, and whether the sun is up. `time_s` is seconds since 1970, UTC."""
    import pvlib  # slow to load, and most tests log their angles

    times = pd.to_datetime(np.rint(time_s).astype("int64"), unit="s", utc=True)
    sun = pvlib.solarposition.ephemeris(times, collector.test_latitude_deg, collector.test_longitude_deg)
    zenith, bearing = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    return pvlib.irradiance.aoi_projection(collector.test_tilt_deg, azimuth_deg, zenith, bearing), zenith < 90


def _infer_utc_offset(rows: pd.DataFrame, collector: Collector, azimuth_deg: float) -> float | None:
    """Return the UTC offset in hours at which the irradiance best follows the sun; None if the log has no nights."""
    light = rows.irradiance_w_m2
    if len(rows) < 100 or (light < DARK).mean() < 0.15 or (light > BRIGHT).mean() < 0.03:
        return None
    some = rows.iloc[np.random.default_rng(0).permutation(len(rows))[:SAMPLE]]
    solar = (collector.test_longitude_deg or 0.0) / 15.0
    near = [zone for zone in (*range(-12, 15), *HALF_HOUR_ZONES) if -1.6 <= zone - solar <= 3.1]
    offsets = np.array(list(dict.fromkeys([0.0, *near])))
    cosine, up = _incidence_cosine((some.time_s.to_numpy() - 3600.0 * offsets[:, None]).ravel(), collector, azimuth_deg)
    expected = (np.maximum(cosine, 0.0) * up).reshape(len(offsets), -1)
    agreement = expected @ some.irradiance_w_m2.to_numpy() / np.maximum(np.linalg.norm(expected, axis=1), 1e-9)
    return float(offsets[np.argmax(agreement)])


def _choose_utc_offset(clock: str, shown: float | None, longitude: float) -> tuple[float, Severity | None, str]:
    """Return the hours to subtract from the times, with the severity and the text of any finding about that."""
    cure = "state it in the header, as `time [UTC+1]` or `time [Europe/Vienna]`"
    if clock == "utc":
        if shown is None or abs(shown) < 1:
            return 0.0, None, ""
        return (
            0.0,
            "warning",
            f"the times are used as stated, but the sunlight is about {shown:+g} h from them; {cure}",
        )
    if shown is not None:
        return shown, "note", f"no time zone is stated, but the sunlight shows UTC{shown:+g}. To be sure, {cure}"
    zone = float(round(longitude / 15.0))
    return zone, "warning", f"no time zone is stated, so it is taken as UTC{zone:+g}, from the longitude; {cure}"


def fill_angles(rows: pd.DataFrame, collector: Collector) -> list[Finding]:
    """Fill the empty `incidence_deg` of sunlit rows, if the place of the test is stated. Return the findings."""
    place = {name: getattr(collector, name) for name in ("test_latitude_deg", "test_longitude_deg", "test_tilt_deg")}
    latitude, longitude, _ = place.values()
    if (latitude is None and longitude is None) or rows.incidence_deg.notna().mean() >= 0.99:
        return []
    dated = rows.time_s.between(0, 4e9) & (rows.clock != "undated") & rows.irradiance_w_m2.notna()
    lacking = next((name for name, value in place.items() if value is None), None if dated.any() else "time")
    if lacking:
        needed = "an unambiguous date and time in each row" if lacking == "time" else lacking
        message = f"the angles of incidence cannot be calculated without {needed}; add it"
        return [collector.finding("warning", message, lacking, code="angle_not_found")]
    findings = []
    azimuth = collector.test_azimuth_deg
    if azimuth is None:
        azimuth = 180.0 if latitude >= 0 else 0.0
        message = "not stated; the collector is taken as facing the equator"
        findings.append(collector.assumption("test_azimuth_deg", azimuth, message))
    dated_rows = rows.loc[dated, ["source", "clock", "time_s", "irradiance_w_m2", "incidence_deg"]]
    for (source, clock), log in dated_rows.groupby(["source", "clock"], observed=True):
        hours, severity, message = _choose_utc_offset(str(clock), _infer_utc_offset(log, collector, azimuth), longitude)
        if severity:
            finding = Finding(severity, message, "time", collector.collector_id, str(source), code="clock_assumed")
            findings.append(finding)
        lit = log[log.incidence_deg.isna() & (log.irradiance_w_m2 > 0)]
        if len(lit):
            cosine, _ = _incidence_cosine(lit.time_s.to_numpy() - 3600.0 * hours, collector, azimuth)
            rows.loc[lit.index, "incidence_deg"] = np.degrees(np.arccos(np.clip(cosine, -1.0, 1.0)))
    message = "calculated from the times and the place of the test"
    return [*findings, collector.finding("note", message, "incidence_deg", code="value_derived")]
