"""How a submitted version differs from the one that the directory holds."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from calib.directory.amendments import Amendment
from calib.directory.concerns import concerns_about
from calib.directory.duplicate_records import are_same, rounded
from calib.directory.listings import Label
from calib.directory.rules import Submission
from calib.directory.versions import Version
from calib.records.collector import Collector
from calib.records.log import Log, joined
from calib.records.settings import Settings
from calib.records.system import System
from calib.records.weather import Weather

_CURVE = ("eta0", "eta0hem", "a1", "a2", "a2_reduced", "a3", "a4", "a6", "a7", "a8")
_READINGS = ("irradiance_w_m2", "wind_m_s", "t_amb_c", "t_in_c", "t_out_c", "t_rise_k", "efficiency")


def file_name(path: str | None) -> str:
    """Return a file's name without its folder, which may be spelled in another way from run to run."""
    return (path or "").replace("\\", "/").rpartition("/")[2]


def _hash_test_rows(logs: Sequence[Log]) -> pd.DataFrame:
    """Return a hash of the readings in each row of test data, with its `source`."""
    rows = joined(logs) if logs else pd.DataFrame(columns=[*_READINGS, "source"], dtype=float)
    readings = pd.util.hash_pandas_object(rows[list(_READINGS)].astype(float).round(6), index=False)
    return pd.DataFrame({"readings": readings, "source": rows.source})


def _lacks_test_data(held: Version, new: Version, broken: Collection[str]) -> bool:
    """Return whether a file of test data is broken, or is gone with its rows. Renaming or merging loses none."""
    if not set(new.files[1:]).isdisjoint(broken):
        return True
    old_names, new_names = (Counter(map(file_name, version.files[1:])) for version in (held, new))
    if not old_names - new_names:
        return False
    old = _hash_test_rows(held.logs)
    remaining = old.readings.isin(_hash_test_rows(new.logs).readings)
    is_retest = not remaining.any() and bool(new_names - old_names)
    return not is_retest and bool((remaining.groupby(old.source, observed=True).mean() < 0.5).any())


def _changes_curve(held: Version, new: Version) -> bool:
    """Return whether the curve has changed. Adding a figure, or losing test data, does not change it."""
    one, other = held.record, new.record
    if isinstance(one, Weather) or isinstance(other, Weather):
        return held.figures_hash != new.figures_hash
    if isinstance(one, System):
        names = (one.model_fields_set & other.model_fields_set) - {"source", "row", "revision"}
        return any(rounded(getattr(one, name)) != rounded(getattr(other, name)) for name in names)
    assert isinstance(other, Collector)
    if one.tested_as or other.tested_as:
        return one.tested_as != other.tested_as
    if one.has_curve and other.has_curve:
        pairs = {name: (getattr(one, name), getattr(other, name)) for name in _CURVE}
        both_state_eta0 = None not in pairs["eta0"]
        if both_state_eta0 or None not in pairs["eta0hem"]:
            del pairs["eta0hem" if both_state_eta0 else "eta0"]
        return any(rounded(was or 0.0) != rounded(now or 0.0) for was, now in pairs.values())
    if one.has_curve or other.has_curve:
        return True
    return not np.isin(_hash_test_rows(new.logs).readings, _hash_test_rows(held.logs).readings).all()


def _changes_row(held: Version, new: Version, settings: Settings) -> bool:
    if isinstance(held.record, Weather) or isinstance(new.record, Weather):
        return False
    unnamed = dict.fromkeys(("manufacturer", "model"))
    return not are_same(held.record.model_copy(update=unnamed), new.record.model_copy(update=unnamed), settings)


def _changes_test_data(held: Version, new: Version) -> bool:
    before, now = (set(_hash_test_rows(version.logs).readings) for version in (held, new))
    return before != now


def compare_with_held(
    label: Label,
    new: Version,
    held: Version,
    broken: Collection[str],
    settings: Settings,
    old_amendments: Sequence[Amendment] | None,
) -> Submission:
    """Return the submission of `new`. `broken` names the files that were refused in this run.

    `old_amendments` is None in a plain run without review, where new figures are expected and raise no concern.
    """
    submission = Submission(
        label,
        changes_curve=_changes_curve(held, new),
        changes_row=_changes_row(held, new, settings),
        lacks_test_data=_lacks_test_data(held, new, broken),
    )
    if old_amendments is None or isinstance(held.record, Weather) or isinstance(new.record, Weather):
        return submission
    has_other_figures = submission.changes_row or (bool(held.logs or new.logs) and _changes_test_data(held, new))
    concerns = concerns_about(held.record, new.record, has_other_figures, old_amendments, new.findings)
    return replace(submission, concerns=tuple(concerns))
