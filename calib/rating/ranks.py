"""The ranks of some ratings, and the 90% interval of each rank."""

import numpy as np
from scipy import special

from calib.constants import Z90, Array

GRID = 512  # ratings at which the number of better ones is worked out; it is interpolated between them
NODES = special.ndtri((np.arange(40) + 0.5) / 40)  # equally likely errors of one rating, in standard deviations
RATINGS_AT_A_TIME = 2000
LEAST_SPREAD = 1e-9


def ranks_of(ratings: Array) -> Array:
    """Return each rating's rank, from 1 for the best. Equal ratings share a rank."""
    rounded = np.round(ratings, 6)
    return len(rounded) - np.searchsorted(np.sort(rounded), rounded, side="right") + 1


def _chance_above(levels: Array, centres: Array, spreads: Array) -> Array:
    return np.asarray(special.ndtr((centres - levels - LEAST_SPREAD * 10) / spreads))


def _others_above(levels: Array, centres: Array, spreads: Array) -> tuple[Array, Array]:
    """Return the mean and the variance of the number of other ratings above each of `levels`, as (rating, node)."""
    grid = np.unique(np.quantile(levels, np.linspace(0.0, 1.0, GRID), method="nearest"))
    mean, variance = np.zeros(len(grid)), np.zeros(len(grid))
    for start in range(0, len(centres), RATINGS_AT_A_TIME):
        some = slice(start, start + RATINGS_AT_A_TIME)
        chances = _chance_above(grid[:, None], centres[some], spreads[some])
        mean += chances.sum(axis=1)
        variance += (chances * (1.0 - chances)).sum(axis=1)
    own = _chance_above(levels, centres[:, None], spreads[:, None])
    return np.interp(levels, grid, mean) - own, np.interp(levels, grid, variance) - own * (1.0 - own)


def rank_intervals(ratings: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Return the best and the worst rank that each rating may have, at 90%.

    Each true rating is taken as normal, between the ends of its interval, and as independent of the others. At each
    value that one rating may have, the number of others above it is then nearly normal too.
    """
    centres, spreads = (low + high) / 2, np.maximum((high - low) / (2 * Z90), LEAST_SPREAD)
    mean, variance = _others_above(centres[:, None] + spreads[:, None] * NODES, centres, spreads)
    deviation = np.sqrt(np.maximum(variance, LEAST_SPREAD))

    def quantile(share: float) -> Array:
        """Return the least rank that is reached with this chance, by bisection."""
        least = np.maximum(np.floor((mean - 3 * deviation).min(axis=1)), 0)
        most = np.minimum(np.ceil((mean + 3 * deviation).max(axis=1)), len(ratings) - 1)
        while (least < most).any():
            above = (least + most) // 2
            is_reached = special.ndtr((above[:, None] + 0.5 - mean) / deviation).mean(axis=1) >= share
            least, most = np.where(is_reached, least, np.minimum(above + 1, most)), np.where(is_reached, above, most)
        return most.astype(int) + 1

    ranks = ranks_of(ratings)
    return np.minimum(quantile(0.05), ranks), np.maximum(quantile(0.95), ranks)
