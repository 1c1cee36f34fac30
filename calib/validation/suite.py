"""Every check, in the order of the method."""

from collections.abc import Sequence

from calib.rating.og100 import RatingDays
from calib.records.weather import Weather
from calib.validation import collectors, companions, holdout, passive, systems, table_3
from calib.validation.check import Check


def all_checks(days: RatingDays, weathers: Sequence[Weather]) -> list[Check]:
    """Return every check. The annual ones cover those of `weathers` for which SAM's results are on record."""
    return [
        *collectors.table_2(),
        *collectors.wind_tested(days),
        *collectors.gobi(days),
        *table_3.glazed_og100(days),
        *table_3.og300(),
        *collectors.measured_glazed(days),
        *holdout.leave_laboratories_out(days),
        *systems.one_day(),
        *systems.site_factors(),
        *systems.annual(weathers),
        *passive.at_denver(weathers),
        *companions.fsec(),
        *companions.nasa_table_5(),
        *companions.laboratory(),
        *companions.planted_side_tests(),
    ]
