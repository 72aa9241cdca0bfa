"""The figures of a study: groups, ROC curves and visits."""

from collections.abc import Mapping
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lsdata.plots.figure import COLOURS, axis, plain


def plot_groups(samples: Mapping[str, pd.Series], *, label: str, ax: Axes | None = None) -> Axes:
    """A box for each group, with a dot for each subject."""
    ax, rng = axis(ax), np.random.default_rng(0)
    for at, values in enumerate(samples.values()):
        ax.boxplot(values, positions=[at], widths=0.55, showfliers=False, medianprops={"color": "black"})
        ax.scatter(at + rng.uniform(-0.18, 0.18, len(values)), values, 16, _colour(at), alpha=0.7, lw=0)
    names = [f"{fill(plain(name), 15)}\nn = {len(values)}" for name, values in samples.items()]
    ax.set_xticks(range(len(samples)), names, fontsize="small", rotation=90 if len(samples) > 5 else 0)
    ax.set(ylabel=f"{plain(label)}, mean of each subject")
    return ax


def plot_roc(samples: Mapping[str, pd.Series], comparisons: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """A curve for each row of a study's `comparisons`, with a dot at its cut-off."""
    ax = axis(ax)
    ax.plot([0, 1], [0, 1], color="0.75", linestyle=":")
    for row in comparisons.itertuples():
        side, colour = 1 if row.cases_lie == "above" else -1, _colour(list(samples).index(row.cases))
        controls, cases = (np.sort(side * samples[name]) for name in (row.controls, row.cases))
        levels = np.append(np.union1d(cases, controls), np.inf)
        rates = [1 - np.searchsorted(values, levels) / len(values) for values in (controls, cases)]
        area = f"{row.auc:.2f}" if side > 0 else f"{1 - row.auc:.2f}, cases lower"
        ax.plot(*rates, color=colour, label=f"{fill(plain(row.cases), 32)} (area {area})")
        ax.plot(1 - row.specificity, row.sensitivity, "o", color=colour)
    ax.set(xlabel="1 - specificity", ylabel="Sensitivity", xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    ax.legend(frameon=False, fontsize="small", loc="lower right")
    return ax


def plot_visits(means: pd.DataFrame, *, label: str, ax: Axes | None = None) -> Axes:
    """A line for each subject (the rows) over the visits (the columns), and their median."""
    ax = axis(ax)
    ax.plot(means.to_numpy().T, color="0.75", linewidth=0.8)
    ax.plot(means.median().to_numpy(), "o-", color=COLOURS[0], label=f"median of {len(means)} subjects")
    ax.set_xticks(range(means.shape[1]), [plain(name) for name in means])
    ax.set(xlabel="Visit", ylabel=plain(label))
    ax.legend(frameon=False, fontsize="small")
    return ax


def _colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]
