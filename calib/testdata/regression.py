"""The ISO 9806 curve, fitted to steady-state or quasi-dynamic rows by linear least squares."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from calib.constants import Array
from calib.physics.modifier import POLYNOMIAL_LIMIT, Modifier, obliquity
from calib.records.findings import InputError
from calib.testdata.anemometer import fit_with_noise
from calib.testdata.rows import in_use, is_dynamic, stretches

BLOCK_S = 600.0  # a log is averaged over this, so that transport delay does not bias the fit
MIN_WIND_SPREAD = 1.2  # m/s between the 10th and 90th percentile
NARROW_INLET_SPREAD = 15.0  # K
MIN_TEMPERATURE_SPREAD = 3.0  # K
MIN_CURVATURE_SPREAD = 30.0  # K; ratings reach 80 K, where a2 from a narrower test would be wild
ALWAYS = ("eta0", "a1")  # the terms that are never dropped
EITHER_SIGN = ("iam_b0", "kd")  # the terms that may be negative
# Until the data say otherwise, an unglazed a4 is ε/α times eta0, give or take this.
SKY_TERM_SPREAD = 0.2
_NEEDED = [
    "time_s",
    "irradiance_w_m2",
    "diffuse_w_m2",
    "angle",
    "net_longwave",
    "wind_m_s",
    "t_in_c",
    "t_amb_c",
    "t_fluid",
    "heat_w_m2",
]


@dataclass(frozen=True, eq=False)
class CurveFit:
    """`values` holds the terms that the data support; `dropped` says why each other one is zero."""

    values: dict[str, float]
    stderr: dict[str, float]
    covariance: pd.DataFrame
    dropped: dict[str, str]
    rms: float  # W/m²
    dynamic: bool
    means: pd.DataFrame = field(repr=False)  # the regressors and conditions, as they were fitted
    multipliers: pd.Series = field(repr=False)  # of the regressors, by term
    wind_noise: float | None = None  # m/s, of the anemometer, as a steady test's residuals show it

    def __getitem__(self, term: str) -> float:
        return self.values.get(term, 0.0)


def wind_spread(rows: pd.DataFrame) -> float:
    """Return the wind's range from its 10th to its 90th percentile, in m/s; NaN if any row has no wind."""
    return float(np.ptp(np.percentile(rows.wind_m_s, [10, 90])))


def _optical_regressors(rows: pd.DataFrame, assumed: Modifier) -> dict[str, Array]:
    """Return the regressors of eta0, and those of b0 and Kd if the angle and the diffuse share vary enough."""
    total = rows.irradiance_w_m2.to_numpy()
    diffuse = np.clip(rows.diffuse_w_m2.fillna(0).to_numpy(), 0, total)
    angle = rows.angle.fillna(0).to_numpy()
    s = obliquity(np.minimum(angle, POLYNOMIAL_LIMIT))
    if np.ptp(s) < 0.15:
        return {"eta0": assumed.effective(total, diffuse, angle)}
    beam = (total - diffuse) * Modifier().beam(angle)
    # These two are fitted as eta0·b0 and eta0·(Kd − K(60°)), so that dropping the second ties Kd to b0.
    columns = {"eta0": beam + diffuse, "iam_b0": -(beam * s + diffuse)}
    if np.std(diffuse / total) > 0.1:
        columns["kd"] = diffuse
    return columns


def _warming_rate(rows: pd.DataFrame) -> Array:
    """Return dT/dt in K/s, by central differences; one-sided at the ends of a stretch, and zero for a lone row."""
    joined = np.diff(stretches(rows.time_s).to_numpy()) == 0
    step = np.where(joined, np.diff(rows.time_s.to_numpy()), 1.0)
    slope = np.pad(np.diff(rows.t_fluid.to_numpy()) / step, 1)
    weight = np.pad(joined / step, 1)
    return (slope[:-1] * weight[:-1] + slope[1:] * weight[1:]) / np.maximum(weight[:-1] + weight[1:], 1e-300)


def _regressors(rows: pd.DataFrame, on_mean: bool, dynamic: bool, assumed: Modifier) -> pd.DataFrame:
    """Return a column for each term that the rows could determine: the quantity that multiplies it in the curve."""
    delta_t = (rows.t_fluid if on_mean else rows.t_in_c) - rows.t_amb_c
    columns = {**_optical_regressors(rows, assumed), "a1": -delta_t, "a2": -(delta_t**2)}
    if wind_spread(rows) >= MIN_WIND_SPREAD:
        columns |= {"a3": -rows.wind_m_s * delta_t, "a6": -rows.wind_m_s * rows.irradiance_w_m2}
    if rows.net_longwave.notna().all():
        columns["a4"] = rows.net_longwave
    if dynamic:
        columns["a5"] = -_warming_rate(rows)
    return pd.DataFrame(columns, index=rows.index)


def _solve(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """Return the coefficients, (XᵀX)⁻¹ and the residuals. A term that the others explain gets a huge variance."""
    scale = np.maximum(np.linalg.norm(x, axis=0), 1e-12)
    scaled = x / scale
    inverse = np.linalg.inv(scaled.T @ scaled + 1e-13 * np.eye(len(scale)))
    beta = inverse @ (scaled.T @ y) / scale
    return beta, inverse / np.outer(scale, scale), y - x @ beta


def _find_outliers(x: Array, rows: pd.DataFrame, dynamic: bool) -> pd.Index:
    """Return the index of the worst rows that noise cannot explain, at a significance of 1% for the whole test."""
    count, terms = x.shape
    if count < terms + 4:
        return rows.index[:0]
    _, inverse, residual = _solve(x, rows.heat_w_m2.to_numpy())
    scaled = np.abs(residual) / np.sqrt(np.maximum(1 - (x @ inverse * x).sum(axis=1), 1e-6))
    worst = scaled.max()
    freedom = count - terms - 1
    limit = -special.stdtrit(freedom, 0.005 / count) * np.sqrt(max(residual @ residual - worst**2, 0) / freedom)
    if count >= 30:  # the median is not misled when several outliers hide each other
        limit = min(limit, 6 * 1.4826 * np.median(scaled))
    # Passing clouds leave large, honest residuals in a log; and no test resolves 1% of full sun.
    return rows.index[scaled > max(limit, 200.0 if dynamic else 10.0, 0.8 * worst)]


def _block_means(table: pd.DataFrame, time_s: pd.Series) -> pd.DataFrame:
    """Return a log's means over blocks of up to BLOCK_S, or the table itself if there would be under 15 blocks."""
    size = int(np.clip(round(BLOCK_S / time_s.diff().median()), 1, max(len(table) // 30, 1)))
    stretch = stretches(time_s)
    groups = table.groupby([stretch, stretch.groupby(stretch).cumcount() // size])
    means = groups.mean()[groups.size() * 2 > size]
    return means.reset_index(drop=True) if len(means) >= 15 else table


def _residual_variance(residual: Array, terms: int, dynamic: bool) -> float:
    variance = max(float(residual @ residual) / (len(residual) - terms), 1e-12)
    if dynamic:  # neighbouring residuals of a log are alike, so they count for fewer
        lag = np.clip(residual[1:] @ residual[:-1] / max(float(residual @ residual), 1e-12), 0, 0.9)
        variance *= (1 + lag) / (1 - lag)
    return variance


def _find_weakest_term(
    terms: list[str], beta: Array, covariance: Array, freedom: int, unglazed: bool
) -> tuple[str, str] | None:
    """Return the optional term to drop next and the reason, or None if the data support them all."""
    ratio = dict(zip(terms, beta / np.sqrt(np.diag(covariance)), strict=True))
    support = {term: abs(t) if term in EITHER_SIGN else t for term, t in ratio.items() if term not in ALWAYS}
    if unglazed:
        # Every bare absorber has these. Without a4 its sky would count as calm; without a6, a3 would stand in for it.
        support = {term: t for term, t in support.items() if term != "a4" and not (term == "a6" and t > 0)}
    if "a2" in terms and ratio["a1"] <= 0:
        return "a2", "a1 is not positive when a2 is fitted"
    if support:
        weakest = min(support, key=support.__getitem__)
        size = f"{abs(ratio[weakest]):.1f} standard errors"
        if support[weakest] < special.stdtrit(freedom, 0.975):
            reason = f"it comes out negative, by {size}" if support[weakest] < 0 else f"it is only {size} from zero"
            return weakest, reason
    if "a6" in terms and "a3" not in terms:
        return "a6", "the data show no wind term in the loss"
    return None


def _sky_tie(terms: list[str], sky_ratio: float | None, spread: float) -> Array:
    """Return the precision matrix of the prior that a4 = ε/α·eta0; all zeros if there is no such prior."""
    tie = np.zeros(len(terms))
    if sky_ratio is not None and "a4" in terms:
        tie[[terms.index("a4"), terms.index("eta0")]] = 1.0, -sky_ratio
    return np.outer(tie, tie) / spread**2


def _estimate(means: pd.DataFrame, terms: list[str], dynamic: bool, tie: Array) -> tuple[Array, Array]:
    """Return the coefficients and their covariance. The prior `tie` enters as one more point."""
    x, y = means[terms].to_numpy(), means.heat_w_m2.to_numpy()
    beta, inverse, residual = _solve(x, y)
    if not tie.any():
        return beta, inverse * _residual_variance(residual, len(terms), dynamic)
    variance = _residual_variance(residual, min(len(terms), len(y) - 1), dynamic)
    row = tie[terms.index("a4")] * np.sqrt(variance / tie.diagonal()[terms.index("a4")])
    beta, inverse, _ = _solve(np.vstack([x, row]), np.append(y, 0.0))
    return beta, inverse * variance


def _wind_derivatives(means: pd.DataFrame, terms: list[str]) -> Array:
    """Return the derivative of each regressor with respect to the wind speed."""
    slopes = {"a3": means.a1, "a6": -means.irradiance_w_m2}
    return np.column_stack([slopes.get(term, np.zeros(len(means))) for term in terms])


def _drop_unfittable(means: pd.DataFrame, terms: list[str], tied: int) -> dict[str, str]:
    """Remove from `terms` those that the points are too few or too alike to determine. Return the reason for each."""
    dropped = {}
    if np.ptp(means.a1) < MIN_CURVATURE_SPREAD:
        dropped["a2"] = f"the temperatures span under {MIN_CURVATURE_SPREAD:g} K"
        terms.remove("a2")
    spare = [term for term in ("a2", "kd", "a4", "a5", "a6", "a3", "iam_b0") if not (tied and term == "a4")]
    while len(terms) - tied >= len(means) - 1 and len(terms) - tied > len(ALWAYS):
        term = next(term for term in spare if term in terms)
        dropped[term] = "there are too few points"
        terms.remove(term)
    return dropped


def _check_possible(eta0: float, a1: float, inlet_span: float) -> None:
    """Raise InputError, with the likely cause, if no collector has these coefficients. `inlet_span` is in K."""
    if 0 < eta0 <= 1.2 and a1 > 0:
        return
    gives = f"the test data give eta0 = {eta0:.3f} and a1 = {a1:.2f}, which no collector has"
    # A wrong area or flow scales the gain and the loss alike, so it cannot change the sign of the loss alone.
    is_scaled = eta0 > 1.2 and a1 > 0
    if inlet_span < NARROW_INLET_SPREAD and not (is_scaled and inlet_span >= 2 / 3 * NARROW_INLET_SPREAD):
        message = (
            f"the inlet hardly varies (by {inlet_span:.1f} K), and in so narrow a range of temperature the heat loss "
            "cannot be separated from the gain; a test needs several inlet temperatures, over 15 K or more"
        )
        raise InputError(message, "t_in_c", code="too_little_data")
    if is_scaled:
        raise InputError(f"{gives}; check the area and the unit of the flow", "flow_kg_s", code="impossible_curve")
    message = f"{gives}; check that the inlet, the outlet and the air are not mixed up"
    raise InputError(message, "t_in_c", code="impossible_curve")


def _select_terms(means: pd.DataFrame, terms: list[str], dynamic: bool, sky_ratio: float | None) -> CurveFit:
    """Return the fit after backward elimination (ISO 9806): each term that is negative or insignificant is dropped."""
    unglazed, spread = sky_ratio is not None, SKY_TERM_SPREAD
    tied = int(unglazed and "a4" in terms)  # a term that its prior settles needs no point of its own
    dropped = _drop_unfittable(means, terms, tied)
    while True:
        tie = _sky_tie(terms, sky_ratio, spread)
        beta, covariance = _estimate(means, terms, dynamic, tie)
        if tied and beta[terms.index("a4")] <= 0 and spread == SKY_TERM_SPREAD:
            spread = 1e-3  # the long-wave data make no sense, so the tie alone gives the term
        elif weakest := _find_weakest_term(terms, beta, covariance, len(means) - len(terms) + tied, unglazed):
            dropped[weakest[0]] = weakest[1]
            terms.remove(weakest[0])
        else:
            break
    x, y = means[terms].to_numpy(), means.heat_w_m2.to_numpy()
    wind_noise = None
    if "a3" in terms and not dynamic:  # a log's ten-minute means have averaged the anemometer's noise away
        noisy = fit_with_noise(x, y, means.wind_m_s.to_numpy(), _wind_derivatives(means, terms), beta, tie)
        if all(value > 0 for term, value in zip(terms, noisy.coefficients, strict=True) if term in ("a1", "a3", "a4")):
            beta, covariance, wind_noise = noisy.coefficients, noisy.covariance, noisy.noise
    residual = y - x @ beta
    eta0, a1 = beta[terms.index("eta0")], beta[terms.index("a1")]
    _check_possible(eta0, a1, inlet_span=np.ptp(means.t_in_c))
    gain = sum(means[term] * beta[terms.index(term)] for term in terms if term in ("eta0", *EITHER_SIGN))
    values, jacobian = _unscale_optics(terms, beta)
    covariance = jacobian @ covariance @ jacobian.T
    return CurveFit(
        values=dict(zip(terms, values.tolist(), strict=True)),
        stderr=dict(zip(terms, np.sqrt(np.diag(covariance)).tolist(), strict=True)),
        covariance=pd.DataFrame(covariance, index=terms, columns=terms),
        dropped=dropped,
        rms=float(np.sqrt(np.mean(residual**2))),
        dynamic=dynamic,
        means=means.assign(sun=gain / eta0),
        multipliers=pd.Series(beta, index=terms),
        wind_noise=wind_noise,
    )


def _unscale_optics(terms: list[str], beta: Array) -> tuple[Array, Array]:
    """Return the coefficients with b0 and Kd in place of their products with eta0, and the Jacobian of that change."""
    values, jacobian = beta.copy(), np.eye(len(terms))
    for i in (terms.index(term) for term in EITHER_SIGN if term in terms):
        values[i] /= beta[0]
        jacobian[i, i], jacobian[i, 0] = 1 / beta[0], -values[i] / beta[0]
    if "kd" in terms:
        values[terms.index("kd")] += 1.0
        if "iam_b0" in terms:
            values[terms.index("kd")] -= values[terms.index("iam_b0")]
            jacobian[terms.index("kd")] -= jacobian[terms.index("iam_b0")]
    return values, jacobian


def fit_curve(rows: pd.DataFrame, on_mean: bool, assumed: Modifier, sky_ratio: float | None = None) -> CurveFit:
    """Return the curve fitted to the rows in use, and put each row's `fitted_efficiency` and the outliers in `rows`.

    `assumed` is the modifier to use if the angle hardly varies. `sky_ratio` is the ε/α of an unglazed collector, and
    None for any other.
    """
    used = in_use(rows)
    dynamic = is_dynamic(used)
    most_outliers = len(used) // 5
    used = used[_NEEDED]
    with_outliers = None
    while True:
        if len(used) < 3:
            message = f"there are only {len(used)} usable test points; a curve needs 3 or more"
            raise InputError(message, "irradiance_w_m2", code="too_little_data")
        if np.ptp(used.t_in_c - used.t_amb_c) < MIN_TEMPERATURE_SPREAD:
            message = (
                "all test points are at one temperature difference, so the heat loss cannot be found; "
                "add points at other inlet temperatures"
            )
            raise InputError(message, "t_in_c", code="too_little_data")
        regressors = _regressors(used, on_mean, dynamic, assumed)
        with_outliers = regressors if with_outliers is None else with_outliers
        outliers = _find_outliers(regressors.to_numpy(), used, dynamic)
        most_outliers -= len(outliers)
        if outliers.empty or most_outliers < 0:
            break
        rows.loc[outliers, "excluded_because"] = "outlier"
        used = used.drop(outliers)
    table = regressors.join(used[["heat_w_m2", "irradiance_w_m2", "wind_m_s", "t_in_c", "t_amb_c"]])
    means = _block_means(table, used.time_s) if dynamic else table
    fit = _select_terms(means, list(regressors), dynamic, sky_ratio)
    if len(with_outliers) > len(regressors) and list(with_outliers) == list(regressors):
        regressors = pd.concat([regressors, with_outliers.drop(regressors.index)])
    fitted_heat = regressors[fit.multipliers.index] @ fit.multipliers
    rows["fitted_efficiency"] = fitted_heat / rows.irradiance_w_m2.where(rows.irradiance_w_m2 > 0)
    return fit
