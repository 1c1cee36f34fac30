"""Eq. 6 of the paper: the measured curve, moved to another wind by the calibrated models. And its band."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calib.constants import OUTDOOR_SKY, Z90, Array
from calib.fitting import model
from calib.fitting.calibrate import doubt, trust
from calib.fitting.solver import Calibration
from calib.fitting.vacuum import modelled_build
from calib.physics.build import Build
from calib.physics.convection import CORRELATIONS
from calib.physics.curve import A1, A2, A4, ETA0, gain_under
from calib.physics.heat_removal import at_flow
from calib.rating import lattice
from calib.rating.laboratories import Departure
from calib.rating.lattice import MEMBERS, band_ranks, root_of
from calib.rating.members import Members
from calib.records.specimen import Specimen
from calib.support.compiled import compiled

# The speeds at which corrected curves are stored, in m/s. Simulations interpolate between them.
WINDS = (0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 15.0)
SOURCES = ("parameters", "correlation", "test_wind", "test_sky", "model")
# Where the model is in doubt, so is the size of its correction: by a factor of 2, at 90%.
DOUBT = np.log(2.0) / Z90
# A correction never leaves less than this share of the measured gain or loss.
LEAST_SHARE = 0.05
# The sources with one axis, along which a rating only rises or only falls.
_ONE_WAY = {"test_wind": lattice.WIND_AXIS, "test_sky": lattice.SKY_AXIS}


@compiled
def _times_roots(roots: Array, chosen: Array, normal: Array) -> Array:
    """Return each row of `normal`, multiplied by its `chosen` one of the matrices in `roots`."""
    errors = np.zeros(normal.shape)
    for member in range(len(chosen)):
        for i in range(normal.shape[1]):
            for j in range(i + 1):
                errors[member, i] += roots[chosen[member], i, j] * normal[member, j]
    return errors


@lru_cache(maxsize=256)
def _film_table(correlations: tuple[str, ...], length: float, width: float, winds: bytes) -> Array:
    """Return film coefficients as (correlation, wind). Most collectors share one size and one list of winds."""
    return np.array([CORRELATIONS[name](np.frombuffer(winds), length, width) for name in correlations])


@dataclass(frozen=True, eq=False)
class _Draws:
    """What differs from one corrected curve to the next. Each array has a row for each curve."""

    chosen: Array  # index of its calibration
    thetas: Array
    test_wind: Array
    test_sky: Array
    trust: Array
    stretch: Array  # of the model's change in (eta0, a1, a2), as (curve, 1, coefficient)
    errors: Array | None = None  # of the terms of the curve that the model is calibrated to
    departure: Departure | None = None
    rough: bool = False  # solved only as finely as a band needs


@dataclass(frozen=True, eq=False)
class Correction:
    """A specimen with its calibrations, which move its curve to any wind (Burch and Casey, Eq. 6).

        P(v) = P_test + [P_model(v) − P_model(v_test)],  for P in eta0, a1 and a2

    Winds are over the collector, in m/s. Curves are arrays that end in (wind, coefficient), in the units of `Curve`.
    An unglazed curve has a sky term, so it suits any sky. A glazed one is moved to `sky`, which is L/G.
    If the specimen has a wind test, the calibrations are that test's.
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
        return doubt(self.specimen.calibrated, self.usable)

    @cached_property
    def _build(self) -> Build:
        return modelled_build(self.specimen.calibrated)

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

    def _model_change(self, specimen: Specimen, draws: _Draws, start: Array, winds: Array) -> Array:
        """Return the model's change in (eta0, a1, a2): from `start` under the test's sky, to `winds` under ours."""
        held = specimen.holds_sky
        sky = held * draws.test_sky + (1 - held) * self.sky if held else self.sky
        # Under the test's own conditions nothing changes, however roughly the model is solved.
        elsewhere = (winds != start) | np.reshape(sky != self.sky, (-1, 1))
        if not elsewhere.any():
            return np.zeros((len(draws.chosen), winds.shape[-1], A2 + 1))
        change = self._modelled(draws, winds, self.sky) - self._modelled(draws, start, sky)
        return change * elsewhere[..., None] * draws.stretch

    def _by_model(self, specimen: Specimen, draws: _Draws, winds: Array) -> Array:
        """Return each draw's curves at `winds`, moved by the model from the wind of the test."""
        tested = specimen.curve.at([specimen.reference_wind], draws.errors, draws.test_sky[:, None])
        return _applied(tested, self._model_change(specimen, draws, draws.test_wind[:, None], winds))

    def _by_own_test(self, specimen: Specimen, draws: _Draws, winds: Array) -> Array:
        """Return each draw's curves at `winds`, by Eq. 6.

        A curve is moved from the wind of its test. So far as its wind terms are trusted, it is moved instead from the
        nearest wind at which those were measured.
        """
        if specimen.basis == "single_wind":
            return self._by_model(specimen, draws, winds)
        nearest, believed = np.clip(winds, *specimen.winds), draws.trust[:, None, None]
        measured = specimen.curve.at(nearest, draws.errors, draws.test_sky[:, None])
        by_terms = _applied(measured, self._model_change(specimen, draws, nearest, winds))
        if (believed == 1).all():
            return by_terms
        modelled = self._by_model(specimen, draws, winds)
        return np.where(believed == 1, by_terms, modelled + believed * (by_terms - modelled))

    def _by_wind_test(self, wind_test: Specimen, draws: _Draws, winds: Array) -> Array:
        """Return the stated curve, moved as the curve of its wind test moves from the certificate's wind."""
        stated_wind, each = draws.test_wind[:, None], np.ones(len(draws.chosen))
        level = self._by_model(self.specimen, replace(draws, errors=None), stated_wind)
        of_test = replace(draws, test_wind=each * wind_test.reference_wind, test_sky=each * wind_test.curve.held_sky)
        capacities = wind_test.build.capacity, self.specimen.build.capacity
        before, after = (at_flow(self._by_own_test(wind_test, of_test, u), *capacities) for u in (stated_wind, winds))
        change = after - before
        # The two curves may share their gain out differently between the sun and the sky. Its whole change counts.
        change[..., ETA0] = gain_under(change, self.sky) * level[..., ETA0] / gain_under(level, self.sky)
        return _applied(level, change[..., : A2 + 1])

    def _as_tested(self, draws: _Draws, test_sky: Array | None = None) -> Array:
        """Return each draw's curve at the reference wind, with the errors of its own terms: (draw, 1, coefficient)."""
        errors = None if self.specimen.wind_test else draws.errors
        return self.specimen.curve.at([self.specimen.reference_wind], errors, test_sky)

    def _corrected(self, draws: _Draws, winds: Array) -> Array:
        """Return each draw's curves at `winds`."""
        if self.specimen.wind_test:
            curves = self._by_wind_test(self.specimen.wind_test, draws, winds)
        else:
            curves = self._by_own_test(self.specimen, draws, winds)
        if draws.departure is None:
            return curves
        tested = self._as_tested(draws, draws.test_sky[:, None])
        return _applied(curves, draws.departure.added_change(tested, curves, winds - draws.test_wind[:, None]))

    def _central(self, chosen: Array) -> _Draws:
        """Return a draw for each of the `chosen` calibrations, with no error in it."""
        specimen, each = self.specimen, np.ones(len(chosen))
        stretches = np.array([[[calibration.gain_factor, 1.0, 1.0]] for calibration in self.usable])
        return _Draws(
            chosen=chosen,
            thetas=self._thetas[chosen],
            test_wind=each * specimen.reference_wind,
            test_sky=each * specimen.curve.held_sky,
            trust=each * trust(specimen.calibrated),
            stretch=stretches[chosen],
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
        return root_of(np.array([calibration.covariance for calibration in self.usable]))

    def _chosen(self, quantiles: Array) -> Array:
        return np.minimum(np.searchsorted(np.cumsum(self.weights), quantiles), len(self.usable) - 1)

    def _draws(self, sources: Sequence[str], points: Array) -> _Draws:
        """Return a draw for each of `points` of the lattice, with the errors of `sources` in it."""
        specimen, calibrated = self.specimen, self.specimen.calibrated
        uniform, normal = lattice.UNIFORM[points], lattice.NORMAL[points]
        quantiles = uniform[:, lattice.CORRELATION_AXIS] if "correlation" in sources else np.full(len(points), 0.5)
        draws, varied = self._central(self._chosen(quantiles)), dict[str, Any]()
        thetas, unmeasured = draws.thetas, 1.0 - trust(calibrated)
        # So far as an unglazed response is borrowed from the library, the doubt about it is that between makes.
        borrowed = 0.0 if specimen.glazed else unmeasured
        of_make = of_laboratory = np.zeros((len(points), 2))
        if "test_wind" in sources and specimen.one_wind:
            varied["test_wind"] = winds = np.interp(uniform[:, lattice.WIND_AXIS], (0, 1), specimen.one_wind)
            ratio = self._films(draws.chosen, winds[:, None]) / self._films(draws.chosen, draws.test_wind[:1])
            shifts = np.array([calibration.wind_shift for calibration in self.usable])
            thetas = thetas + np.log(ratio) * shifts[draws.chosen] * unmeasured * (calibrated is specimen)
        if "test_sky" in sources and specimen.skies:
            varied["test_sky"] = np.interp(uniform[:, lattice.SKY_AXIS], (0, 1), specimen.skies)
        if "parameters" in sources:
            thetas = thetas + (1.0 - borrowed) * _times_roots(self._roots, draws.chosen, normal[:, lattice.THETA_AXES])
            of_make = borrowed * normal[:, lattice.MAKE_AXES]
            if calibrated.covariance is not None:
                varied["errors"] = (normal[:, lattice.TERM_AXES] @ root_of(calibrated.covariance).T)[:, None]
        if "model" in sources:
            reach = 2.2 * np.sqrt(draws.trust * (1.0 - draws.trust)) * (2.0 * uniform[:, lattice.TRUST_AXIS] - 1.0)
            varied["trust"] = np.clip(draws.trust + reach, 0.0, 1.0)
            varied["stretch"] = draws.stretch * np.exp(DOUBT * self._doubt * normal[:, None, lattice.STRETCH_AXES])
            of_laboratory = normal[:, lattice.LABORATORY_AXES]
        if of_make.any() or of_laboratory.any():
            varied["departure"] = Departure.drawn(specimen.kind, of_laboratory, of_make)
        return replace(draws, thetas=thetas, rough=True, **varied)

    def _distinct_points(self, sources: Sequence[str]) -> tuple[Array, Array]:
        """Return the points of the lattice that must be worked out, and which of them stands for each member."""
        every = np.arange(MEMBERS)
        if list(sources) == ["correlation"]:
            _, points, stand_ins = np.unique(self._chosen(lattice.UNIFORM[:, lattice.CORRELATION_AXIS]), True, True)
            return points, stand_ins
        if len(sources) == 1 and sources[0] in _ONE_WAY:  # then the band's ends are those of the source itself
            places = lattice.UNIFORM[:, _ONE_WAY[sources[0]]]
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
        test_error = self._as_tested(draws) - specimen.curve.at([specimen.reference_wind])
        starts = np.broadcast_to(self.uncorrected + test_error, (len(points), 1, curves.shape[-1]))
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
