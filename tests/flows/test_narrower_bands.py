"""The bands that are promised for a known test wind and for a retest, against those that such data really give."""

import numpy as np
import pandas as pd
import pytest

from flows import api
from tests.support import write

COLLECTORS = pd.DataFrame(
    [
        ("pool", "unglazed", "ashrae96", 0.85, 15.5, 0.0, 0.6706),
        ("leaky-pool", "unglazed", "ashrae96", 0.8, 21.0, 0.0, 0.6706),
        ("black", "glazed", "ashrae93", 0.72, 6.5, 0.02, 3.3528),
        ("selective", "glazed", "ashrae93", 0.76, 3.6, 0.012, 3.3528),
    ],
    columns=["collector_id", "kind", "standard", "eta0", "a1", "a2", "test_wind_m_s"],
).assign(gross_area_m2=2.0)


@pytest.fixture(scope="module")
def before(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bands")
    inbox = write(folder / "in", c=COLLECTORS.drop(columns="test_wind_m_s").to_csv(index=False))
    return api.run(inbox, warehouse=folder / "data")


def half_bands(inbox):
    rated = api.rate(inbox).table.query("category == 'C' and day == 'clear'").set_index("collector_id")
    return (rated.corrected_high_kwh - rated.corrected_low_kwh) / 2


def test_the_band_for_a_known_wind_is_the_one_that_stating_it_gives(before, tmp_path):
    promised = before.table("corrections").set_index("collector_id").band_if_wind_known_kwh
    found = half_bands(write(tmp_path / "in", c=COLLECTORS.to_csv(index=False)))
    assert promised.to_dict() == pytest.approx(found.to_dict(), rel=0.1)


def simulated_test(name, curves, kind, random):
    """Steady points at three winds, on the collector's corrected curves, with a scatter of 1% of the sunlight."""
    temperatures = (0, 7.5, 15) if kind == "unglazed" else (0, 20, 40, 60)
    for curve in curves[curves.wind_m_s.isin([0.5, 1.5, 3.0])].itertuples():
        for over_air in np.repeat(temperatures, 4):
            heat = curve.eta0 * 900 - curve.a4 * 90 - curve.a1 * over_air - curve.a2 * over_air**2 + random.normal(0, 9)
            conditions = {"irradiance_w_m2": 900, "t_amb_c": 20, "wind_m_s": curve.wind_m_s, "longwave_w_m2": 328.8}
            yield {"collector_id": name, "t_in_c": 20 + over_air, "efficiency": heat / 900} | conditions


def test_the_band_for_a_retest_is_about_that_of_simulated_tests(before, tmp_path):
    random, curves = np.random.default_rng(1), before.table("corrected_curves")
    tests = COLLECTORS[["collector_id", "kind", "gross_area_m2"]].merge(pd.Series(range(5), name="trial"), how="cross")
    tests["name"] = tests.collector_id + tests.trial.astype(str)
    points = [
        point
        for test in tests.itertuples()
        for point in simulated_test(test.name, curves[curves.collector_id == test.collector_id], test.kind, random)
    ]
    records = (
        tests[["name", "kind", "gross_area_m2"]]
        .rename(columns={"name": "collector_id"})
        .assign(standard="iso9806_2017")
    )
    found = half_bands(
        write(tmp_path / "in", c=records.to_csv(index=False), p=pd.DataFrame(points).to_csv(index=False))
    )
    usual = tests.name.map(found).groupby(tests.collector_id).median()
    promised = before.table("corrections").set_index("collector_id").band_if_retested_kwh
    assert promised.to_dict() == pytest.approx(usual.to_dict(), rel=0.3)
