"""Eq. 6 of the paper: the measured curve, moved to another wind by the calibrated models. And its band."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from calib.constants import OUTDOOR_SKY, Z90, Array
from calib.fitting import model
from calib.fitting.calibrate import doubt, needs_family, trust
from calib.fitting.solver import Calibration
from calib.fitting.vacuum import modelled_build
from calib.physics.build import Build
from calib.physics.convection import CORRELATIONS
from calib.physics.curve import A1, A2, A4, ETA0, useful_heat
from calib.records.findings import Finding
from calib.records.specimen import Specimen
from calib.support.compiled import compiled

# The speeds at which corrected curves are stored, in m/s. Simulations interpolate between them.
WINDS = (0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 15.0)
MEMBERS = 251
SOURCES = ("parameters", "correlation", "test_wind", "test_sky", "model")
# Where the model is in doubt, so is the size of its correction: by a factor of 2, at 90%.
DOUBT = np.log(2.0) / Z90
# Laboratories differ in where the anemometer stands and in how turbulent the wind is, and fans differ from real wind.
# A bare absorber's curve at one wind shows none of this, so it scales the model's correction, with this standard
# deviation. The change of gain, which tests measure worst, varies as much again on its own.
LABORATORY_SPREAD = 0.3
# A correction never leaves less than this share of the measured gain or loss.
LEAST_SHARE = 0.05
# A water heater's usual working point, at which members are ranked for the OG-300 bands.
WORKING_SUN, WORKING_DELTA_T = 600.0, 15.0


def _lattice() -> Array:
    """Return MEMBERS points in the unit cube, evenly spaced on each axis and symmetric about its centre.

    There is no randomness in a band, so it repeats to the digit. The strides were searched for so that
    a normal band in any few directions comes out within 4% of its true width (rms).
    """
    strides, centre = (1, 99, 96, 45, 69, 16, 4, 49, 35, 34), MEMBERS // 2
    return ((np.outer(np.arange(MEMBERS) - centre, strides) + centre) % MEMBERS + 0.5) / MEMBERS


_UNIFORM = _lattice()
_NORMAL = special.ndtri(_UNIFORM)
# The lattice's axis for each source of uncertainty. The stretch is of (eta0, a1, a2); both losses share an axis.
_CORRELATION_AXIS, _WIND_AXIS, _SKY_AXIS, _TRUST_AXIS = 0, 1, 8, 9
_THETA_AXES, _STRETCH_AXES = slice(2, 6), [6, 7, 7]
_GAIN_AXIS, _LABORATORY_AXIS = 6, 7
# The axes of a curve's FITTED_TERMS. Inside the tested winds the model has no say, so its four are shared.
_TERM_AXES = [2, 3, 4, 9, 5, 6]
# The sources with one axis, along which a rating only rises or only falls.
_ONE_WAY = {"test_wind": _WIND_AXIS, "test_sky": _SKY_AXIS}


def _root(covariance: Array) -> Array:
    """Return a lower triangle L with L·Lᵀ = covariance. Fixed parameters, with zero variance, stay fixed."""
    return np.linalg.cholesky(covariance + np.eye(covariance.shape[-1]) * (covariance * 1e-9 + 1e-300))


@compiled
def _times_roots(roots: Array, chosen: Array, normal: Array) -> Array:
    """Return each row of `normal`, multiplied by its `chosen` one of the matrices in `roots`."""
    errors = np.zeros(normal.shape)
    for member in range(len(chosen)):
        for i in range(normal.shape[1]):
            for j in range(i + 1):
                errors[member, i] += roots[chosen[member], i, j] * normal[member, j]
    return errors


def _laboratory_stretch(normal: Array) -> Array:
    """Return the factor on the change of (eta0, a1, a2) for each point of the lattice. None reverses the change."""
    factors = np.maximum(1.0 + LABORATORY_SPREAD * normal, LEAST_SHARE)
    stretch = np.repeat(factors[:, None, [_LABORATORY_AXIS]], A2 + 1, axis=-1)
    stretch[:, 0, ETA0] *= factors[:, _GAIN_AXIS]
    return stretch


@lru_cache(maxsize=256)
def _film_table(correlations: tuple[str, ...], length: float, width: float, winds: bytes) -> Array:
    """Return film coefficients as (correlation, wind). Most collectors share one size and one list of winds."""
    return np.array([CORRELATIONS[name](np.frombuffer(winds), length, width) for name in correlations])


def _working_heat(curves: Array) -> Array:
    return useful_heat(curves, WORKING_SUN, WORKING_DELTA_T, OUTDOOR_SKY * WORKING_SUN)


class BandCurves(NamedTuple):
    """The ends of the band at each wind, as (wind, coefficient)."""

    low: Array
    high: Array
    alignment: Array  # the correlation of the members' heat at each wind with that where the band is widest

    def width_kept(self, weights: Array) -> float:
        """Return the share of the band's width that is left in a sum over the winds, with these weights.

        A member that is too sensitive to wind errs one way below the test's wind and the other way above it, so its
        errors partly cancel. Each wind's error is taken as a vector in a plane, at the angle of its alignment.
        """
        widths = weights * (_working_heat(self.high) - _working_heat(self.low))
        if widths.sum() <= 0:
            return 1.0
        angles = np.arccos(np.clip(self.alignment, -1.0, 1.0))
        return float(abs(widths @ np.exp(1j * angles)) / widths.sum())


@dataclass(frozen=True, eq=False)
class Members:
    """Equally likely corrected curves, as (member, wind, coefficient).

    The band is that of the correction, and not of the test. So each member counts by its change from its own
    `start`, which is its curve at the reference wind with the error of the test in it.
    """

    curves: Array
    starts: Array  # (member, 1, coefficient)
    uncorrected: Array  # (coefficient,)
    unsettled: int = 0  # members left out, because their heat balance has no solution

    def rated(self, rating: Callable[[Array], Array]) -> Array:
        """Return the `rating` of each member at each wind."""
        return np.maximum(rating(self.curves) - rating(self.starts) + rating(self.uncorrected), 0.0)

    def findings(self) -> list[Finding]:
        message = (
            f"{self.unsettled} of the band's {MEMBERS} members have no solution at some wind, and are left out; "
            "the band may be too narrow"
        )
        return [Finding("warning", message, "corrected_low_kwh", code="band_unsettled")] if self.unsettled else []

    def band_curves(self) -> "BandCurves":
        """Return the members at the 5th and 95th percentile of heat at each wind, at a water heater's working point."""
        curves = self.curves - (self.starts - self.uncorrected)
        heat = _working_heat(curves)
        order = np.argsort(heat, axis=0, kind="stable")
        low, high = curves[order[band_ranks(len(curves))], np.arange(curves.shape[1])]
        errors = heat - heat.mean(axis=0)
        sizes = np.linalg.norm(errors, axis=0)
        scales = sizes * sizes.max()
        alignment = np.divide(errors[:, sizes.argmax()] @ errors, scales, out=np.ones(len(sizes)), where=scales > 0)
        return BandCurves(low, high, alignment)


@dataclass(frozen=True, eq=False)
class _Draws:
    """What differs from one corrected curve to the next. Each array has a row for each curve."""

    chosen: Array  # index of its calibration
    thetas: Array
    test_wind: Array
    test_sky: Array
    trust: Array
    errors: Array | None = None  # of the curve's own terms
    stretch: Array | float = 1.0  # of the model's change in each coefficient
    laboratory: Array | float = 1.0  # a further stretch, where no wind terms were measured
    rough: bool = False  # solved only as finely as a band needs


@dataclass(frozen=True, eq=False)
class Correction:
    """A specimen with its calibrations, which move its curve to any wind (Burch and Casey, Eq. 6).

        P(v) = P_test + [P_model(v) − P_model(v_test)],  for P in eta0, a1 and a2

    Winds are over the collector, in m/s. Curves are arrays that end in (wind, coefficient), in the units of `Curve`.
    An unglazed curve has a sky term, so it suits any sky. A glazed one is moved to `sky`, which is L/G.
    """

    specimen: Specimen
    calibrations: Sequence[Calibration]
    sky: float = OUTDOOR_SKY

    @cached_property
    def usable(self) -> list[Calibration]:
        return [calibration for calibration in self.calibrations if calibration.status != "failed"]

    @cached_property
    def weights(self) -> Array:
        return np.array([calibration.weight for calibration in self.usable])

    @cached_property
    def _doubt(self) -> float:
        return doubt(self.specimen, self.usable)

    @cached_property
    def _build(self) -> Build:
        return modelled_build(self.specimen)

    @cached_property
    def _correlations(self) -> tuple[str, ...]:
        return tuple(calibration.correlation for calibration in self.usable)

    @cached_property
    def _thetas(self) -> Array:
        return np.array([calibration.theta for calibration in self.usable]).reshape(-1, model.COUNT)

    @cached_property
    def sources(self) -> list[str]:
        """Return those of SOURCES that bear on this specimen."""
        specimen = self.specimen
        applies = {
            "test_wind": specimen.one_wind is not None and trust(specimen) < 1,
            "test_sky": specimen.skies is not None,
            "model": self._doubt > 0 or 0 < trust(specimen) < 1 or needs_family(specimen),
        }
        return [source for source in SOURCES if applies.get(source, True)]

    def _films(self, chosen: Array, winds: Array) -> Array:
        """Return the wind's film coefficient under each of the `chosen` calibrations.

        `winds` is a list for all of them, or a column with one wind for each.
        """
        build = self.specimen.build
        table = _film_table(self._correlations, build.length_m, build.width_m, winds.tobytes())
        return table[chosen] if winds.ndim == 1 else table[chosen, np.arange(len(chosen))][:, None]

    def _modelled(self, draws: _Draws, winds: Array, sky: Array | float) -> Array:
        """Return the model's (eta0, a1, a2) for each draw, at `winds` as in `_films`."""
        glazed, films = self.specimen.glazed, self._films(draws.chosen, winds)
        return model.model_curves(glazed, self._build, draws.thetas, films, sky if glazed else 0.0, draws.rough)

    def _corrected(self, draws: _Draws, winds: Array) -> Array:
        """Return each draw's curves at `winds`, by Eq. 6.

        A curve is moved from the wind of its test. So far as its wind terms are trusted, it is moved instead from the
        nearest wind at which those were measured.
        """
        specimen, test_sky, held = self.specimen, draws.test_sky, self.specimen.holds_sky
        sky = held * test_sky + (1 - held) * self.sky if held else self.sky
        rated = None

        def moved(measured_at: Array, modelled_at: Array, stretch: Array | float) -> Array:
            nonlocal rated
            measured = specimen.curve.at(measured_at, draws.errors, test_sky[:, None])
            # Under the test's own conditions nothing changes, however roughly the model is solved.
            elsewhere = (winds != modelled_at) | np.reshape(sky != self.sky, (-1, 1))
            if not elsewhere.any():
                return _applied(measured, np.zeros((len(draws.chosen), len(winds), A2 + 1)))
            if rated is None:
                rated = self._modelled(draws, winds, self.sky)
            change = (rated - self._modelled(draws, modelled_at, sky)) * elsewhere[..., None]
            return _applied(measured, change * stretch)

        def by_model() -> Array:
            reference = np.array([specimen.reference_wind])
            return moved(reference, draws.test_wind[:, None], draws.stretch * draws.laboratory)

        if specimen.basis == "single_wind":
            return by_model()
        nearest, believed = np.clip(winds, *specimen.winds), draws.trust[:, None, None]
        by_terms = moved(nearest, nearest, draws.stretch)
        if (believed == 1).all():
            return by_terms
        modelled = by_model()
        return np.where(believed == 1, by_terms, modelled + believed * (by_terms - modelled))

    def _central(self, chosen: Array) -> _Draws:
        """Return a draw for each of the `chosen` calibrations, with no error in it."""
        specimen, each = self.specimen, np.ones(len(chosen))
        return _Draws(
            chosen=chosen,
            thetas=self._thetas[chosen],
            test_wind=each * specimen.reference_wind,
            test_sky=each * specimen.curve.held_sky,
            trust=each * trust(specimen),
        )

    def by_correlation(self, winds: ArrayLike) -> Array:
        """Return the corrected curve by each usable correlation alone."""
        return self._corrected(self._central(np.arange(len(self.usable))), np.asarray(winds, dtype=float))

    def curves(self, winds: ArrayLike) -> Array:
        """Return the corrected curve, as the weighted mean over the correlations. A tube's is left as tested."""
        speeds = np.asarray(winds, dtype=float)
        if not self.usable:
            return self.specimen.curve.at(np.full(len(speeds), self.specimen.reference_wind))
        each = self.by_correlation(speeds)
        # Summing differences, not curves, leaves the measured curve exact to the last bit at its test wind.
        return each[0] + np.sum(self.weights[:, None, None] * (each - each[0]), axis=0)

    @cached_property
    def uncorrected(self) -> Array:
        """Return the curve at the reference wind, under the same sky as the corrected ones."""
        return self.curves([self.specimen.reference_wind])[0]

    @cached_property
    def _roots(self) -> Array:
        return _root(np.array([calibration.covariance for calibration in self.usable]))

    def _chosen(self, quantiles: Array) -> Array:
        return np.minimum(np.searchsorted(np.cumsum(self.weights), quantiles), len(self.usable) - 1)

    def _draws(self, sources: Sequence[str], points: Array) -> _Draws:
        """Return a draw for each of `points` of the lattice, with the errors of `sources` in it."""
        specimen, uniform, normal = self.specimen, _UNIFORM, _NORMAL
        if len(points) < MEMBERS:
            uniform, normal = uniform[points], normal[points]
        quantiles = uniform[:, _CORRELATION_AXIS] if "correlation" in sources else np.full(len(points), 0.5)
        draws, varied = self._central(self._chosen(quantiles)), dict[str, Any]()
        thetas = draws.thetas
        if "test_wind" in sources and specimen.one_wind:
            varied["test_wind"] = winds = np.interp(uniform[:, _WIND_AXIS], (0, 1), specimen.one_wind)
            ratio = self._films(draws.chosen, winds[:, None]) / self._films(draws.chosen, draws.test_wind[:1])
            shifts = np.array([calibration.wind_shift for calibration in self.usable])
            thetas = thetas + np.log(ratio) * shifts[draws.chosen] * (1 - trust(specimen))
        if "test_sky" in sources and specimen.skies:
            varied["test_sky"] = np.interp(uniform[:, _SKY_AXIS], (0, 1), specimen.skies)
        if "parameters" in sources:
            thetas = thetas + _times_roots(self._roots, draws.chosen, normal[:, _THETA_AXES])
            if specimen.covariance is not None:
                varied["errors"] = (normal[:, _TERM_AXES] @ _root(specimen.covariance).T)[:, None]
        if "model" in sources:
            reach = 2.2 * np.sqrt(draws.trust * (1.0 - draws.trust)) * (2.0 * uniform[:, _TRUST_AXIS] - 1.0)
            varied["trust"] = np.clip(draws.trust + reach, 0.0, 1.0)
            varied["stretch"] = np.exp(DOUBT * self._doubt * normal[:, None, _STRETCH_AXES])
            if needs_family(specimen):
                varied["laboratory"] = _laboratory_stretch(normal)
        return replace(draws, thetas=thetas, rough=True, **varied)

    def _distinct_points(self, sources: Sequence[str]) -> tuple[Array, Array]:
        """Return the points of the lattice that must be worked out, and which of them stands for each member."""
        every = np.arange(MEMBERS)
        if list(sources) == ["correlation"]:
            _, points, stand_ins = np.unique(self._chosen(_UNIFORM[:, _CORRELATION_AXIS]), True, True)
            return points, stand_ins
        if len(sources) == 1 and sources[0] in _ONE_WAY:  # then the band's ends are those of the source itself
            places = _UNIFORM[:, _ONE_WAY[sources[0]]]
            return np.argsort(places)[band_ranks(MEMBERS)], (places > 0.5).astype(int)
        return every, every

    def members(self, winds: ArrayLike, sources: Sequence[str] = SOURCES) -> Members:
        """Return the band's curves, which differ in `sources` of uncertainty."""
        specimen, speeds = self.specimen, np.asarray(winds, dtype=float)
        if not self.usable:
            return Members(self.curves(speeds)[None], self.uncorrected[None, None], self.uncorrected)
        bearing = [source for source in self.sources if source in sources]
        points, stand_ins = self._distinct_points(sources)
        draws = self._draws(bearing, points)
        curves = self._corrected(draws, speeds)
        reference = np.array([specimen.reference_wind])
        if specimen.observations is None:
            test_error = specimen.curve.at(reference, draws.errors) - specimen.curve.at(reference)
            starts = np.broadcast_to(self.uncorrected + test_error, (len(points), 1, curves.shape[-1]))
        else:  # the unknown sky of test data is an error of that test, and is reported with the fit's
            starts = self._corrected(replace(draws, test_wind=np.repeat(reference, len(points))), reference)
        settled = stand_ins[np.isfinite((curves.sum(axis=(1, 2)) + starts.sum(axis=(1, 2)))[stand_ins])]
        if len(settled) < MEMBERS / 2:
            raise ArithmeticError("its model has no solution for most members of the band")
        if len(settled) == len(curves) == MEMBERS:
            return Members(curves, starts, self.uncorrected)
        return Members(curves[settled], starts[settled], self.uncorrected, MEMBERS - len(settled))


def _applied(measured: Array, change: Array) -> Array:
    """Return the measured curves plus the change in each coefficient. The sky term follows the gain."""
    curves = np.empty((*change.shape[:-1], measured.shape[-1]))
    curves[:] = measured
    curves[..., : A2 + 1] += change
    for term in (ETA0, A1):
        curves[..., term] = np.maximum(curves[..., term], LEAST_SHARE * measured[..., term])
    curves[..., A4] *= curves[..., ETA0] / measured[..., ETA0]
    return curves


def band_ranks(count: int) -> list[int]:
    """Return the places of the 5th and 95th percentile among `count` sorted members."""
    return [count // 20, -1 - count // 20]
