"""How well a separator recovers known crackles (Pal 2021, section 6.3). The reference comes first."""

import numpy as np

# A crackle counts as separated from this correlation up.
DETECTED_FROM = 0.5


def cci(reference: np.ndarray, estimate: np.ndarray) -> float:
    """The cross-correlation index: Pearson's correlation, and 0 for a constant.

    >>> cci(np.array([0.0, 1.0, -1.0]), np.array([5.0, 7.0, 3.0]))
    1.0
    """
    first, second = reference - reference.mean(), estimate - estimate.mean()
    scale = np.sqrt((first @ first) * (second @ second))
    return float(first @ second / scale) if scale else 0.0


def detectability(reference: np.ndarray, estimate: np.ndarray, spans: np.ndarray) -> float:
    """The share of crackles that are separated. `spans` has each one's first and last + 1 sample."""
    return float(np.mean([cci(reference[a:b], estimate[a:b]) >= DETECTED_FROM for a, b in spans]))


def quality_factors(reference: np.ndarray, estimate: np.ndarray, y: np.ndarray) -> dict[str, float]:
    """Equations 67 to 70. Ideally `e_qfu` equals `r_qfu` (nothing lost), and `e_qfo` is 1 (nothing added)."""
    inside = reference != 0
    total, crackles = np.abs(y).sum(), np.abs(reference[inside]).sum()
    kept = np.abs(estimate[inside]).sum()
    return {
        "r_qfu": 1 - crackles / total,
        "e_qfu": 1 - min(kept, crackles) / total,
        "r_qfo": np.abs(y[inside]).sum() / total,
        "e_qfo": 1 - (np.abs(estimate).sum() - kept) / total,
    }
