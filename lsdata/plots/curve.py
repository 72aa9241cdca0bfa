"""The figure of a learning curve."""

import pandas as pd
from matplotlib.axes import Axes

from lsdata.metrics.classification import METRIC_NAMES
from lsdata.plots.figure import COLOURS, axis, plain


def plot_curve(headline: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """A line for each recipe over the number of training subjects, with its intervals."""
    ax, recipes = axis(ax), headline.groupby("recipe", sort=False)
    for place, (recipe, own) in enumerate(recipes):
        colour = COLOURS[place % len(COLOURS)]
        # Side by side, so that no interval hides another.
        x = own["subjects"] * 1.03 ** (place - (len(recipes) - 1) / 2)
        ax.vlines(x, own["ci_low"], own["ci_high"], color=colour, alpha=0.5)
        ax.plot(x, own["score"], "o-", color=colour, markersize=5, label=plain(recipe))
    sizes, metric = headline["subjects"].unique(), METRIC_NAMES[headline["metric"].iloc[0]]
    ax.set(xscale="log", xlabel="Training subjects")
    ax.set_ylabel(f"{metric[0].upper()}{metric[1:]}, with 95% interval")
    ax.set_xticks(sizes, [str(size) for size in sizes])
    ax.minorticks_off()
    ax.grid(axis="y", color="0.92")
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return ax
