"""Several values of the same subjects: visits, correlated measures and raters (Pal 2021, chapter 8)."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from lsdata.metrics.classification import confusion


def friedman(visits: pd.DataFrame) -> dict[str, float]:
    """Friedman's test and Kendall's W, for subjects down the rows and three or more visits across."""
    subjects, df = len(visits), visits.shape[1] - 1
    changes = np.ptp(visits.to_numpy(), axis=1).any()
    statistic, p = stats.friedmanchisquare(*visits.to_numpy().T) if changes else (0.0, 1.0)
    return {"chi_square": statistic, "df": df, "p": p, "kendall_w": statistic / (subjects * df)}


def pairwise_wilcoxon(visits: pd.DataFrame) -> pd.DataFrame:
    """The two-sided signed-rank test of each pair of visits. Subjects with no change are left out of it."""
    rows = []
    for first, second in combinations(visits, 2):
        change = (visits[second] - visits[first]).to_numpy()
        # Rounding error in the subtraction would break ties that the data has.
        scale = np.abs(change).max()
        statistic, p = _signed_rank(np.round(change / scale, 10)) if scale else (0.0, 1.0)
        rows.append((first, second, len(change), np.median(change), statistic, p))
    return pd.DataFrame(rows, columns=["first", "second", "subjects", "median_change", "statistic", "p"])


def _signed_rank(change: np.ndarray) -> tuple[float, float]:
    change = change[change != 0]
    if len(change) == 1:
        return 0.0, 1.0
    result = stats.wilcoxon(change)
    return result.statistic, result.pvalue


def correlation(x: np.ndarray, y: np.ndarray) -> dict[str, float]:
    """Pearson's r with its 95% interval, and Spearman's rho. NaN under four pairs, or for a constant."""
    names = ("pearson_r", "ci_low", "ci_high", "r_squared", "p", "spearman_rho")
    if len(x) < 4 or not (np.ptp(x) and np.ptp(y)):
        return dict.fromkeys(names, np.nan)
    pearson = stats.pearsonr(x, y)
    r, rho = pearson.statistic, stats.spearmanr(x, y).statistic
    return dict(zip(names, (r, *pearson.confidence_interval(), r**2, pearson.pvalue, rho), strict=True))


def cohen_kappa(first: np.ndarray, second: np.ndarray) -> float:
    """Agreement beyond chance of two raters' classes, numbered from 0. NaN if both use one and the same.

    >>> cohen_kappa(np.array([0, 0, 1, 1]), np.array([0, 1, 1, 1]))
    0.5
    """
    shares = confusion(first, second, max(first.max(), second.max()) + 1) / len(first)
    chance = shares.sum(axis=0) @ shares.sum(axis=1)
    return float((np.trace(shares) - chance) / (1 - chance)) if chance < 1 else np.nan


def bonferroni(p: pd.Series) -> pd.Series:
    """Each p times the number of tests that could be made, and at most 1."""
    return (p * p.notna().sum()).clip(upper=1)
