"""The benchmark's figure."""

import pandas as pd
from matplotlib.axes import Axes

from lsdata.plots.figure import new_axes, plain


def plot_cci_curves(separation: pd.DataFrame) -> Axes:
    """CCI against SNR, with a panel for each case and a line for each method. Returns the first panel."""
    cases = list(separation["case"].unique())
    columns = min(len(cases), 3)
    axes = new_axes(-(-len(cases) // columns), columns, size=(3.8, 3.0))
    for ax, case in zip(axes, cases, strict=False):
        for method, rows in separation[separation["case"] == case].groupby("method", sort=False):
            rows = rows.sort_values("snr_db")
            ax.plot(rows["snr_db"], rows["cci"], marker="o", markersize=4, label=plain(method))
        ax.set(title=case, xlabel="SNR (dB)", ylabel="CCI", ylim=(0, 1.03))
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    for ax in axes[len(cases) :]:
        ax.remove()
    axes[0].legend(frameon=False, fontsize="small", loc="lower right")
    return axes[0]
