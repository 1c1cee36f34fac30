"""The call to lmfit, without the parts of it that a calibration does not use."""

import threading
from functools import cache, lru_cache
from typing import Any

import lmfit

from calib.constants import Array
from calib.fitting import model
from calib.records.specimen import Specimen


class _PlainParameters(lmfit.Parameters):
    """Parameters with no constraint expressions. Their values are on the scales of `model`.

    For each fit, lmfit would copy the parameters with their expression interpreter, and build correlated error
    objects. Neither is used here, and together they cost several times what the fit does.
    """

    def vector(self) -> tuple[float, ...]:
        return tuple([parameter.value for parameter in self.values()])

    def __deepcopy__(self, memo: Any) -> "_PlainParameters":
        return self

    def update_constraints(self) -> None:
        pass

    def create_uvars(self, covar: Array | None = None) -> dict[str, Any]:
        return {}


@lru_cache(maxsize=256)
def _reusable_parameters(names: tuple[str, ...], thread: int) -> _PlainParameters:
    """Return parameters that one thread uses for fit after fit, since making them takes longer than a fit does."""
    parameters = _PlainParameters()
    for name in names:
        parameters.add(name, 0.0)
    return parameters


def minimise(
    specimen: Specimen, points: Array, mean: Array, precision: Array, free: Array, theta: Array
) -> tuple[Any, Array]:
    """Move the `free` elements of `theta` to the best fit. Returns lmfit's account of it, and the Jacobian there."""
    glazed, build = specimen.glazed, specimen.build
    names = tuple([model.PARAMETERS[glazed][j] for j in free.tolist()])
    parameters = _reusable_parameters(names, threading.get_ident())
    for name, value in zip(names, theta[free].tolist(), strict=True):
        parameters[name].value = value

    # lmfit and SciPy ask several times for the same point.
    @cache
    def misfit_at(values: tuple[float, ...]) -> Array:
        theta[free] = values
        return model.residuals(glazed, build, theta, points, mean, precision)

    @cache
    def slopes_at(values: tuple[float, ...]) -> Array:
        residuals = misfit_at(values)
        theta[free] = values
        return model.jacobian(glazed, build, theta, points, precision, free, residuals)

    def misfit(now: _PlainParameters) -> Array:
        return misfit_at(now.vector())

    def slopes(now: _PlainParameters) -> Array:
        return slopes_at(now.vector())

    # The uncertainties and priors are absolute, so lmfit must not rescale the covariance.
    minimizer = lmfit.Minimizer(misfit, parameters, scale_covar=False, nan_policy="propagate")
    best = minimizer.leastsq(Dfun=slopes, ftol=1e-7, xtol=1e-6, gtol=1e-4, max_nfev=400)
    theta[free] = best.params.vector()
    return best, slopes(best.params)
