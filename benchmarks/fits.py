"""Fits a second on one core, against a plain lmfit loop over the same compiled models, points and priors.

The collectors are glazed. An unglazed one is fitted under two priors and mixed, which a plain loop would not match.
"""

from statistics import median

import lmfit
import numpy as np

from benchmarks.harness import line, made_up_collectors, seconds
from calib.collector.prepare import panel_from_curve
from calib.fitting import model, priors
from calib.fitting.calibrate import calibrate
from calib.fitting.family import learn, shipped
from calib.fitting.solver import Prior, observations_of, points_of
from calib.records.collector import Collector
from calib.records.settings import Settings
from calib.records.specimen import Specimen

SETTINGS = Settings()


def plain_fit(specimen: Specimen, correlation: str, prior: Prior) -> np.ndarray:
    seen = observations_of(specimen)
    points, mean, spread = points_of(specimen, correlation, seen), np.array(prior.mean), np.array(prior.spread)
    precision = prior.precision
    parameters = lmfit.Parameters()
    for j, name in enumerate(model.PARAMETERS[specimen.glazed]):
        # The offset keeps each value from zero, where a relative difference step would vanish.
        parameters.add(name, mean[j] + 10, vary=spread[j] > 0)

    def theta(values: lmfit.Parameters) -> np.ndarray:
        return np.array(list(values.valuesdict().values())) - 10

    def misfit(values: lmfit.Parameters) -> np.ndarray:
        return model.residuals(specimen.glazed, specimen.build, theta(values), points, mean, precision)

    return theta(lmfit.minimize(misfit, parameters, scale_covar=False).params)


def main() -> None:
    rows = made_up_collectors(75).query("kind == 'glazed'").to_dict("records")
    specimens = [panel_from_curve(Collector(**row), SETTINGS, []).specimen for row in rows]
    family = learn(shipped(), SETTINGS.correlations)

    def ours() -> list[np.ndarray]:
        return [each.theta for s in specimens for each in calibrate(s, SETTINGS.correlations, family)]

    def plain() -> list[np.ndarray]:
        return [plain_fit(s, entry.correlation, priors.glazed_prior(s)) for s in specimens for entry in family]

    apart = np.abs(np.array(ours()) - np.array(plain()))
    print(f"{len(apart)} fits; the two loops' parameters differ by at most {apart.max():.1g}")
    pairs = [(seconds(ours), seconds(plain)) for _ in range(5)]
    line("fits/s", len(apart) / median(a for a, _ in pairs), len(apart) / median(b for _, b in pairs))


if __name__ == "__main__":
    main()
