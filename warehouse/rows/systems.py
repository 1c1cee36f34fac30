"""OG-300."""

from collections.abc import Iterable

import numpy as np

from calib.constants import Array
from calib.results import percent_change
from calib.results.systems import CORRECTED, UNCORRECTED, Day, Year
from calib.standing import Reasons
from warehouse.rows import Row, remarks, standing, transposed
from warehouse.store.results import Rows


def _before_and_after(name: str, values: Array) -> Row:
    return {f"uncorrected_{name}": values[UNCORRECTED], f"corrected_{name}": values[CORRECTED]}


def _versions(name: str, values: Array) -> Row:
    """Return the four columns of a rating, from its four versions on the first axis."""
    return _before_and_after(name, values) | {
        f"corrected_low_{name}": values[CORRECTED:].min(axis=0),
        f"corrected_high_{name}": values[CORRECTED:].max(axis=0),
    }


def _total(name: str, ends: Iterable[float | None]) -> Row:
    return dict(zip((f"total_low_{name}", f"total_high_{name}"), ends, strict=True))


def day_rows(day: Day, caveat: Reasons) -> Rows:
    row = {name: value if np.isfinite(value) else None for name, value in _versions("sef", day.sef).items()}
    row |= _versions("solar_fraction", day.solar_fraction)
    row |= _total("solar_fraction", day.total_solar_fraction)
    row |= _total(
        "sef", (day.standard_energy_factor / (1 - end) if end < 1 else None for end in day.total_solar_fraction)
    )
    row |= _before_and_after("sun_share", day.sun_share)
    row["solar_fraction_change_pct"] = percent_change(
        row["uncorrected_solar_fraction"], row["corrected_solar_fraction"]
    )
    row |= {"rating_wind_m_s": day.wind, "energy_balance_error": day.balance_error}
    row["change_pct"] = percent_change(row["uncorrected_sef"], row["corrected_sef"])
    return remarks(day.findings) | {"og300_daily_ratings": [row | standing(caveat)]}


def year_rows(year: Year, caveat: Reasons) -> Rows:
    *months, whole = transposed(
        {
            "month": range(1, 14),
            "irradiation_kwh_m2": year.irradiation,
            "load_kwh": year.load,
            "auxiliary_without_solar_kwh": year.without_solar,
            **_versions("solar_fraction", year.solar_fraction),
            **_versions("savings_kwh", year.savings),
            "standard_heater_kwh": year.standard_heater,
            **_before_and_after("bought_kwh", year.bought),
            **_before_and_after("sun_share", year.sun_share),
            "pump_kwh": year.pump[CORRECTED],
            "fchart_solar_fraction": year.fchart_fraction,
            "fchart_in_range": year.fchart_in_range,
        }
    )
    whole |= {"wind_site_factor": year.site_factor, "mean_site_wind_m_s": year.mean_wind}
    whole["energy_balance_error"] = year.balance_error
    whole["change_pct"] = percent_change(whole["uncorrected_savings_kwh"], whole["corrected_savings_kwh"])
    whole |= _total("savings_kwh", year.total_savings)
    whole |= _total("solar_fraction", year.total_savings / whole["standard_heater_kwh"])
    for name, bought in year.exposures.items():
        savings = whole["standard_heater_kwh"] - bought
        whole |= {f"{name}_solar_fraction": savings / whole["standard_heater_kwh"], f"{name}_savings_kwh": savings}
    marks = standing(caveat)
    return {
        "og300_annual_ratings": [whole | marks],
        "og300_monthly_ratings": [month | marks for month in months],
    }
