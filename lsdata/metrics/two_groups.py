"""Does one number tell cases from controls? The tests of Pal (2021, section 8.5), one value a subject."""

import math

import numpy as np
from scipy import stats

from lsdata.metrics.classification import auc

ALPHA = 0.05
# Shapiro and Wilk's test needs three values.
MIN_SUBJECTS = 3
_MOST_FOLDS = 200
_MOST_PERMUTATIONS = 5000


def normality_p(values: np.ndarray) -> float:
    """Shapiro and Wilk's p; NaN for too few values, or all alike."""
    return float(stats.shapiro(values).pvalue) if len(values) >= MIN_SUBJECTS and np.ptp(values) else np.nan


def difference_test(cases: np.ndarray, controls: np.ndarray) -> dict[str, float | str]:
    """Welch's t where both groups pass for normal, and Mann and Whitney's U otherwise. Two-sided.

    `difference` is that of the means for Welch, with its 95% interval, and that of the medians otherwise.
    """
    if normality_p(cases) >= ALPHA and normality_p(controls) >= ALPHA:
        result = stats.ttest_ind(cases, controls, equal_var=False)
        test, df, difference = "welch", result.df, cases.mean() - controls.mean()
        low, high = result.confidence_interval()
    else:
        # With ties SciPy turns to the normal approximation, which overstates the evidence of a few subjects.
        few = math.comb(len(cases) + len(controls), len(cases)) <= _MOST_PERMUTATIONS
        method = stats.PermutationMethod(_MOST_PERMUTATIONS) if few else "auto"
        result = stats.mannwhitneyu(cases, controls, method=method)
        test, df, difference = "mann-whitney", np.nan, np.median(cases) - np.median(controls)
        low = high = np.nan
    return {
        "test": test,
        "statistic": result.statistic,
        "df": df,
        "p": result.pvalue if np.ptp(np.append(cases, controls)) else 1.0,
        "difference": difference,
        "difference_ci_low": low,
        "difference_ci_high": high,
    }


def auc_interval(cases: np.ndarray, controls: np.ndarray) -> dict[str, float]:
    """The chance that a case is above a control, with the 95% interval of DeLong et al. (1988).

    Groups that do not overlap have no variance by this method, and so no interval.
    """
    ranks = stats.rankdata(np.append(cases, controls))
    controls_below = (ranks[: len(cases)] - stats.rankdata(cases)) / len(controls)
    cases_below = (ranks[len(cases) :] - stats.rankdata(controls)) / len(cases)
    variance = controls_below.var(ddof=1) / len(cases) + cases_below.var(ddof=1) / len(controls)
    area, margin = controls_below.mean(), stats.norm.ppf(1 - ALPHA / 2) * np.sqrt(variance) or np.nan
    low, high = np.clip([area - margin, area + margin], 0, 1)
    return {"auc": area, "auc_ci_low": low, "auc_ci_high": high}


def cutoff_scores(
    cases: np.ndarray, controls: np.ndarray, cutoff: float | None = None
) -> dict[str, float | str]:
    """Sensitivity and specificity at a cut-off; by default at the one with the largest sum of the two.

    A cut-off chosen on the subjects that score it flatters itself. So the `held_out_` scores choose it
    again without each subject in turn.
    """
    values = np.append(cases, controls)
    is_case = np.arange(len(values)) < len(cases)
    side, best = _best_cutoff(values, is_case)
    chosen = best if cutoff is None else cutoff
    called = side * values >= side * chosen
    scores: dict[str, float | str] = {
        "cutoff": chosen,
        "cases_lie": "above" if side > 0 else "below",
        "sensitivity": called[is_case].mean(),
        "specificity": (~called[~is_case]).mean(),
    }
    if cutoff is None:
        folds = np.arange(len(values)) % _MOST_FOLDS
        for fold in np.unique(folds):
            held = folds == fold
            side, best = _best_cutoff(values[~held], is_case[~held])
            called[held] = side * values[held] >= side * best
        scores["held_out_sensitivity"] = called[is_case].mean()
        scores["held_out_specificity"] = (~called[~is_case]).mean()
    return scores


def _best_cutoff(values: np.ndarray, is_case: np.ndarray) -> tuple[int, float]:
    """1 if cases lie higher and else -1, and Youden's cut-off, midway between two values."""
    side = 1 if auc(is_case, values) >= 0.5 else -1
    levels = np.unique(side * values)
    between = (levels[:-1] + levels[1:]) / 2 if len(levels) > 1 else levels
    cases, controls = np.sort(side * values[is_case]), np.sort(side * values[~is_case])
    # In whole numbers, so that a tie is a tie, and goes to the more sensitive cut-off.
    youden = np.searchsorted(controls, between) * len(cases) - np.searchsorted(cases, between) * len(controls)
    return side, float(side * between[youden.argmax()])
