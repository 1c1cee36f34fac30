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
NARROW_INLET_SPREAD = 10.0  # K
MIN_TEMPERATURE_SPREAD = 3.0  # K
MIN_CURVATURE_SPREAD = 30.0  # K; ratings reach 80 K, where a2 from a narrower test would be wild
ALWAYS = ("eta0", "a1")
EITHER_SIGN = ("iam_b0", "kd")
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
    wind_noise: float | None = None  # m/s, of the anemometer, as a steady test's residuals show it

    def __getitem__(self, term: str) -> float:
        return self.values.get(term, 0.0)


def wind_spread(rows: pd.DataFrame) -> float:
    """NaN when wind was not measured in every row."""
    return float(np.ptp(np.percentile(rows.wind_m_s, [10, 90])))


def _optics(rows: pd.DataFrame, assumed: Modifier) -> dict[str, Array]:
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


def _warming(rows: pd.DataFrame) -> Array:
    """dT/dt in K/s, by central differences; one-sided at the ends of a stretch, and zero for a lone row."""
    joined = np.diff(stretches(rows.time_s).to_numpy()) == 0
    step = np.where(joined, np.diff(rows.time_s.to_numpy()), 1.0)
    slope, weight = np.pad(np.diff(rows.t_fluid.to_numpy()) / step, 1), np.pad(joined / step, 1)
    return (slope[:-1] * weight[:-1] + slope[1:] * weight[1:]) / np.maximum(weight[:-1] + weight[1:], 1e-300)


def _regressors(rows: pd.DataFrame, on_mean: bool, dynamic: bool, assumed: Modifier) -> pd.DataFrame:
    delta_t = (rows.t_fluid if on_mean else rows.t_in_c) - rows.t_amb_c
    columns = {**_optics(rows, assumed), "a1": -delta_t, "a2": -(delta_t**2)}
    if wind_spread(rows) >= MIN_WIND_SPREAD:
        columns |= {"a3": -rows.wind_m_s * delta_t, "a6": -rows.wind_m_s * rows.irradiance_w_m2}
    if rows.net_longwave.notna().all():
        columns["a4"] = rows.net_longwave
    if dynamic:
        columns["a5"] = -_warming(rows)
    return pd.DataFrame(columns, index=rows.index)


def _solve(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """Coefficients, (XᵀX)⁻¹ and residuals. A term that the others explain gets an enormous variance."""
    scale = np.maximum(np.linalg.norm(x, axis=0), 1e-12)
    scaled = x / scale
    inverse = np.linalg.inv(scaled.T @ scaled + 1e-13 * np.eye(len(scale)))
    beta = inverse @ (scaled.T @ y) / scale
    return beta, inverse / np.outer(scale, scale), y - x @ beta


def _outliers(x: Array, rows: pd.DataFrame, dynamic: bool) -> pd.Index:
    """The rows that are too far out to be noise, at 1% for the whole test."""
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
    size = int(np.clip(round(BLOCK_S / time_s.diff().median()), 1, max(len(table) // 30, 1)))
    stretch = stretches(time_s)
    groups = table.groupby([stretch, stretch.groupby(stretch).cumcount() // size])
    means = groups.mean()[groups.size() * 2 > size]
    return means.reset_index(drop=True) if len(means) >= 15 else table


def _variance(residual: Array, terms: int, dynamic: bool) -> float:
    variance = max(float(residual @ residual) / (len(residual) - terms), 1e-12)
    if dynamic:  # neighbouring residuals of a log are alike, so they count for fewer
        lag = np.clip(residual[1:] @ residual[:-1] / max(float(residual @ residual), 1e-12), 0, 0.9)
        variance *= (1 + lag) / (1 - lag)
    return variance


def _weakest(terms: list[str], beta: Array, covariance: Array, freedom: int, unglazed: bool) -> tuple[str, str] | None:
    """The optional term to drop next, and why."""
    ratio = dict(zip(terms, beta / np.sqrt(np.diag(covariance)), strict=True))
    support = {term: abs(t) if term in EITHER_SIGN else t for term, t in ratio.items() if term not in ALWAYS}
    if unglazed:
        # Every bare absorber has these. Without a4 its sky would count as calm; without a6, a3 would stand in for it.
        support = {term: t for term, t in support.items() if term != "a4" and not (term == "a6" and t > 0)}
    if "a2" in terms and ratio["a1"] <= 0:
        return "a2", "with it, a1 is not positive"
    if support and support[term := min(support, key=support.__getitem__)] < special.stdtrit(freedom, 0.975):
        size = f"{abs(ratio[term]):.1f} standard errors"
        return term, f"it comes out negative, by {size}" if support[term] < 0 else f"it is only {size} from zero"
    if "a6" in terms and "a3" not in terms:
        return "a6", "the data show no wind term in the loss"
    return None


def _sky_tie(terms: list[str], sky_ratio: float | None, spread: float) -> Array:
    """The precision matrix of the prior that a4 − ε/α·eta0 is zero; all zeros if there is no such prior."""
    tie = np.zeros(len(terms))
    if sky_ratio is not None and "a4" in terms:
        tie[[terms.index("a4"), terms.index("eta0")]] = 1.0, -sky_ratio
    return np.outer(tie, tie) / spread**2


def _estimate(means: pd.DataFrame, terms: list[str], dynamic: bool, tie: Array) -> tuple[Array, Array]:
    """The coefficients and their covariance."""
    x, y = means[terms].to_numpy(), means.heat_w_m2.to_numpy()
    beta, inverse, residual = _solve(x, y)
    if not tie.any():
        return beta, inverse * _variance(residual, len(terms), dynamic)
    variance = _variance(residual, min(len(terms), len(y) - 1), dynamic)
    row = tie[terms.index("a4")] * np.sqrt(variance / tie.diagonal()[terms.index("a4")])
    beta, inverse, _ = _solve(np.vstack([x, row]), np.append(y, 0.0))
    return beta, inverse * variance


def _by_wind(means: pd.DataFrame, terms: list[str]) -> Array:
    """The derivative of each regressor by the wind."""
    slopes = {"a3": means.a1, "a6": -means.irradiance_w_m2}
    return np.column_stack([slopes.get(term, np.zeros(len(means))) for term in terms])


def _drop_unfittable(means: pd.DataFrame, terms: list[str], tied: int) -> dict[str, str]:
    """Remove from `terms` those that the points are too few or too alike to give, and say why."""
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


def _select(means: pd.DataFrame, terms: list[str], dynamic: bool, sky_ratio: float | None) -> CurveFit:
    """Backward elimination, as ISO 9806 prescribes: refit without each term that is negative or within its noise."""
    unglazed, spread = sky_ratio is not None, SKY_TERM_SPREAD
    tied = int(unglazed and "a4" in terms)  # a term that its prior settles needs no point of its own
    dropped = _drop_unfittable(means, terms, tied)
    while True:
        tie = _sky_tie(terms, sky_ratio, spread)
        beta, covariance = _estimate(means, terms, dynamic, tie)
        if tied and beta[terms.index("a4")] <= 0 and spread == SKY_TERM_SPREAD:
            spread = 1e-3  # the long-wave data make no sense, so the tie alone gives the term
        elif weakest := _weakest(terms, beta, covariance, len(means) - len(terms) + tied, unglazed):
            dropped[weakest[0]] = weakest[1]
            terms.remove(weakest[0])
        else:
            break
    x, y, wind_noise = means[terms].to_numpy(), means.heat_w_m2.to_numpy(), None
    if "a3" in terms and not dynamic:  # a log's ten-minute means have averaged the anemometer's noise away
        noisy = fit_with_noise(x, y, means.wind_m_s.to_numpy(), _by_wind(means, terms), beta, tie)
        if all(value > 0 for term, value in zip(terms, noisy.coefficients, strict=True) if term in ("a1", "a3", "a4")):
            beta, covariance, wind_noise = noisy.coefficients, noisy.covariance, noisy.noise
    residual = y - x @ beta
    eta0, a1 = beta[terms.index("eta0")], beta[terms.index("a1")]
    if not (0 < eta0 <= 1.2 and a1 > 0) and (span := np.ptp(means.t_in_c)) < NARROW_INLET_SPREAD:
        message = (
            f"the inlet hardly varies (by {span:.1f} K), so the heat loss cannot be told from the gain; "
            "a test needs several inlet temperatures, some 15 K apart"
        )
        raise InputError(message, "t_in_c", code="too_little_data")
    if not (0 < eta0 <= 1.2 and a1 > 0):
        message = f"the test data give eta0 = {eta0:.3f} and a1 = {a1:.2f}, which no collector has"
        raise InputError(f"{message}; check the area and the unit of the flow", "flow_kg_s", code="impossible_curve")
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
        wind_noise=wind_noise,
    )


def _unscale_optics(terms: list[str], beta: Array) -> tuple[Array, Array]:
    """b0 and Kd from the products that were fitted, with the Jacobian of that change."""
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
    """Fit the rows in use, marking outliers in `rows`. `assumed` serves if the angle hardly varies.

    `sky_ratio` is the ε/α of an unglazed collector, and None for any other.
    """
    used = in_use(rows)
    dynamic, most_outliers, used = is_dynamic(used), len(used) // 5, used[_NEEDED]
    while True:
        if len(used) < 3:
            raise InputError(
                f"only {len(used)} usable test points; a curve needs 3 or more",
                "irradiance_w_m2",
                code="too_little_data",
            )
        if np.ptp(used.t_in_c - used.t_amb_c) < MIN_TEMPERATURE_SPREAD:
            raise InputError(
                "all test points are at one temperature difference, so the loss cannot be found",
                "t_in_c",
                code="too_little_data",
            )
        regressors = _regressors(used, on_mean, dynamic, assumed)
        outliers = _outliers(regressors.to_numpy(), used, dynamic)
        most_outliers -= len(outliers)
        if outliers.empty or most_outliers < 0:
            break
        rows.loc[outliers, "excluded_because"], used = "outlier", used.drop(outliers)
    table = regressors.join(used[["heat_w_m2", "irradiance_w_m2", "wind_m_s", "t_in_c", "t_amb_c"]])
    return _select(_block_means(table, used.time_s) if dynamic else table, list(regressors), dynamic, sky_ratio)
