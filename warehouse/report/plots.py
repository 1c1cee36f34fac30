"""The report's plots, from rows of the warehouse."""

import calendar
from typing import Any

import numpy as np

from calib.constants import TEST_IRRADIANCE, Array
from calib.physics.convection import CORRELATIONS
from calib.physics.curve import COEFFICIENTS, useful_heat, with_sky
from warehouse.report.svg import Chart, Figure

Row = dict[str, Any]
REDUCED = "(inlet − air) / irradiance, m²K/W"
STRONGEST_WIND = 10.0
WIND_GAP = 0.5  # m/s; measured points that are further apart than this belong to different curves
MOST_SCATTER = 0.015  # in efficiency (rms); beyond it, no one curve stands for the model at the measured points


def column(rows: list[Row], name: str) -> list[Any]:
    return [row[name] for row in rows]


def _group_by_wind(points: list[Row], measured: bool) -> list[list[Row]]:
    groups: list[list[Row]] = []
    for point in sorted(points, key=lambda point: point["wind_m_s"]):
        if not groups or point["wind_m_s"] - groups[-1][-1]["wind_m_s"] > WIND_GAP * measured:
            groups.append([])
        groups[-1].append(point)
    return groups


def _fit_curve(points: list[Row], name: str) -> tuple[Array, Array, float]:
    """Return x and y of a quadratic through one wind's points (a line, if only two), and their scatter about it."""
    x, y = np.array(column(points, "reduced_temperature")), np.array(column(points, f"{name}_efficiency"))
    terms = min(3, len(set(x)))
    fit = np.linalg.lstsq(np.vander(x, terms), y, rcond=None)[0]
    along = np.linspace(x.min(), x.max(), 9 if terms == 3 else 2)
    return along, np.polyval(fit, along), float(np.std(np.polyval(fit, x) - y))


def _fit_curves(points: list[Row], name: str, measured: bool) -> list[tuple[Array, Array]]:
    """Return a curve for each wind. Return none if the points lie on no curves, as in a test in changing weather."""
    fits = [_fit_curve(group, name) for group in _group_by_wind(points, measured)]
    if any(x[0] == x[-1] or (measured and scatter > MOST_SCATTER) for x, _, scatter in fits):
        return []
    return [(x, y) for x, y, _ in fits]


def efficiency(
    curves: list[Row], points: list[Row], kind: str, correction: Row, rating_wind: float, measured: bool
) -> Figure:
    """Plot the corrected curve at several winds, under the test's sky, together with the test."""
    reference_wind, sky = correction["reference_wind_m_s"], correction["test_sky"]
    reach = max([0.05 if kind == "unglazed" else 0.1, *column(points, "reduced_temperature")])
    start = min([0.0, *column(points, "reduced_temperature")])
    top = max([*column(curves, "eta0"), *column(points, "test_efficiency")])
    chart = Chart(REDUCED, "Efficiency", (start, reach), (0, top))
    x = np.linspace(start, reach, 9)
    tested = set(column(points, "wind_m_s"))
    others = [*tested, 6.0] if len(tested) == 3 else [0.0, 3.0, 6.0]  # so that points read from a curve lie on one
    roles = {**dict.fromkeys(others, ""), rating_wind: ", rating", reference_wind: ", reference"}
    roles = {reference_wind: " and any other"} if kind == "tubular" else roles
    stated = [] if measured else _fit_curves(points, "test", measured)
    if stated:
        chart.lines(stated, "grey wide", "Test")
    for series, row in enumerate(row for row in curves if row["wind_m_s"] in roles):
        curve = with_sky(np.array([row[name] for name in COEFFICIENTS]), sky or 0.0)
        heat = useful_heat(curve, TEST_IRRADIANCE, x * TEST_IRRADIANCE)
        chart.line(x, heat / TEST_IRRADIANCE, series, f"{row['wind_m_s']:.3g} m/s{roles[row['wind_m_s']]}")
    if points and not stated:
        size = " small" * (len(points) > 30)
        chart.dots(column(points, "reduced_temperature"), column(points, "test_efficiency"), f"ink{size}", "Test")
    return chart.figure("Efficiency curves at several wind speeds")


def calibration(points: list[Row], measured: bool) -> Figure:
    x, size = column(points, "reduced_temperature"), " small" * (len(points) > 30)
    series = {  # its style as lines and as dots
        "test": ("grey wide", "ink", "Test"),
        "uncalibrated": ("c1 dashed", "c1 hollow", "Model before calibration"),
        "calibrated": ("c0", "c0 hollow", "Model after"),
    }
    values = [value for name in series for value in column(points, f"{name}_efficiency")]
    chart = Chart(REDUCED, "Efficiency", (min(0.0, *x), max(x)), (min(values), max(values)))
    curves = {name: _fit_curves(points, name, measured) for name in series}
    for name, (line, dots, label) in series.items():
        if all(curves.values()):
            chart.lines(curves[name], line, label)
        elif name != "test" or not measured:
            chart.dots(x, column(points, f"{name}_efficiency"), dots + size, label)
    if measured:
        chart.dots(x, column(points, "test_efficiency"), f"ink{size}", "Measured")
    return chart.figure("The model before and after calibration, and the test")


def rating_against_wind(curves: list[Row], reference_wind: float, rating_wind: float) -> Figure:
    shown = [row for row in curves if row["wind_m_s"] <= max(STRONGEST_WIND, reference_wind, rating_wind)]
    winds, high = column(shown, "wind_m_s"), column(shown, "c_clear_high_kwh")
    chart = Chart("Wind over the collector, m/s", "C, clear day, kWh per panel", (0, winds[-1]), (0, max(high)))
    chart.band(winds, column(shown, "c_clear_low_kwh"), high, "90% band")
    chart.line(winds, column(shown, "c_clear_kwh"), 0)
    for speed, style, label in ((reference_wind, "ink hollow", "Uncorrected"), (rating_wind, "c0", "Corrected")):
        chart.dots([speed], [shown[winds.index(speed)]["c_clear_kwh"]], style, label)
    return chart.figure("The rating against wind speed")


def monthly_savings(by_site: dict[str, list[Row]], sites: dict[str, Row]) -> Figure:
    shown = list(by_site.items())[:6]
    values = [
        row[name] for _, rows in shown for row in rows for name in ("uncorrected_savings_kwh", "corrected_savings_kwh")
    ]
    names = [calendar.month_abbr[month][0] for month in range(1, 13)]
    chart = Chart("Month", "Savings, kWh", (-0.3, 11.3), (min(0.0, *values), max(values)), names)
    for series, (site, rows) in enumerate(shown):
        chart.line(range(12), column(rows, "uncorrected_savings_kwh"), series, dashed=True)
        chart.line(range(12), column(rows, "corrected_savings_kwh"), series, f"{site} {sites[site]['name']}")
    return chart.figure("Savings by month at each site")


def by_kind(kinds: list[Row]) -> Figure:
    before, after = column(kinds, "c_before"), column(kinds, "c_after")
    chart = Chart(
        "", "C, clear day, kWh/m² (median)", (-0.5, len(kinds) - 0.5), (0, max(before + after)), column(kinds, "kind")
    )
    chart.bars([i - 0.3 for i in range(len(kinds))], before, 0.29, "grey", "Uncorrected")
    chart.bars([i + 0.01 for i in range(len(kinds))], after, 0.29, "c0", "Corrected")
    return chart.figure("Ratings before and after, for each kind of collector")


def correlations() -> Figure:
    winds = np.linspace(0, 6, 31)
    films = {name: correlation(winds) for name, correlation in CORRELATIONS.items()}
    chart = Chart("Wind, m/s", "Film coefficient, W/m²K", (0, 6), (0, max(film.max() for film in films.values())))
    for series, (name, film) in enumerate(sorted(films.items(), key=lambda item: -item[1][-1])):
        chart.line(winds, film, series, name)
    return chart.figure("The convection correlations against wind speed")
