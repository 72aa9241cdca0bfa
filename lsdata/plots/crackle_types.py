"""The figures of a clustering: the BIC curve, the types in feature space, and their waveforms."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from lsdata.crackles.vesicular import CENTRE, RATE_HZ, WINDOW
from lsdata.plots.figure import COLOURS, axis, new_axes

if TYPE_CHECKING:
    from lsdata.learn.mixture import CrackleMixture


def plot_criteria(criteria: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """BIC and AIC against the number of clusters, from a mixture's `criteria_`. A ring marks each best."""
    ax = axis(ax)
    for name, style, colour in zip(("bic", "aic"), ("o-", ".--"), COLOURS, strict=False):
        ax.plot(criteria["clusters"], criteria[name], style, color=colour, label=name.upper())
        best = criteria.iloc[criteria[name].argmin()]
        ax.plot(best["clusters"], best[name], "o", markersize=13, fillstyle="none", color=colour)
    ax.set(xlabel="Clusters", ylabel="Criterion (lower is better)", xticks=criteria["clusters"])
    ax.legend(frameon=False)
    return ax


def plot_types(values: pd.DataFrame, mixture: "CrackleMixture", *, ax: Axes | None = None) -> Axes:
    """Crackles on their first and last feature, with ellipses at one and two standard deviations.

    A single feature gives a histogram of each type.
    """
    ax, labels, shown = axis(ax), mixture.predict(values), [0, values.shape[1] - 1]
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 100))
    bins = (np.geomspace if mixture.log else np.linspace)(values.min(axis=None), values.max(axis=None), 60)
    for label, (_, mean, covariance) in enumerate(zip(*mixture.gaussians_, strict=True)):
        own, colour = values.to_numpy()[labels == label][:, shown], COLOURS[label % len(COLOURS)]
        name = f"{mixture.names_[label]} ({len(own)})"
        if values.shape[1] == 1:
            ax.hist(own[:, 0], list(bins), color=colour, alpha=0.7, label=name)
            continue
        ax.scatter(own[:, 0], own[:, 1], 7, colour, alpha=0.45, linewidths=0, label=name)
        unit = np.linalg.cholesky(covariance[np.ix_(shown, shown)]) @ [circle.real, circle.imag]
        for ellipse in (mean[shown, None] + unit, mean[shown, None] + 2 * unit):
            ax.plot(*(np.exp(ellipse) if mixture.log else ellipse), color="0.15", linewidth=0.8)
    ax.set(xlabel=_title(values.columns[0]), ylabel="Crackles")
    scaled = [(ax.set_xscale, ax.xaxis), (ax.set_yscale, ax.yaxis)][: values.shape[1]]
    if values.shape[1] > 1:
        ax.set_ylabel(_title(values.columns[-1]))
    for set_scale, side in scaled if mixture.log else ():
        set_scale("log")
        side.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
        side.set_major_formatter(StrMethodFormatter("{x:g}"))
        side.set_minor_formatter(NullFormatter())
    ax.legend(frameon=False, markerscale=2.5)
    return ax


def plot_waveforms(windows: Mapping[str, np.ndarray]) -> Axes:
    """A panel for each type, its crackles aligned on their peaks, with their median. Returns the first."""
    columns = min(len(windows), 3)
    axes = new_axes(-(-len(windows) // columns), columns, size=(3.8, 2.8))
    offsets, search = np.arange(-80, 130), np.arange(CENTRE - 24, CENTRE + 25)
    for index, (ax, (name, own)) in enumerate(zip(axes, windows.items(), strict=False)):
        ax.set(title=name, xlabel="Time from the peak (ms)", ylim=(-1.3, 1.15), yticks=[-1, 0, 1])
        if not len(own):
            continue
        peaks = search[np.abs(own[:, search]).argmax(axis=1)][:, None]
        waves = np.take_along_axis(own, np.clip(peaks + offsets, 0, WINDOW - 1), axis=1)
        waves = waves / np.take_along_axis(own, peaks, axis=1)
        colour = COLOURS[index % len(COLOURS)]
        ax.plot(offsets * 1000 / RATE_HZ, waves.T, color=colour, alpha=0.3, linewidth=0.7)
        ax.plot(offsets * 1000 / RATE_HZ, np.median(waves, axis=0), color="0.1", linewidth=1.4)
    for ax in axes[len(windows) :]:
        ax.remove()
    axes[0].set_ylabel("Amplitude over the peak's")
    return axes[0]


def _title(column: str) -> str:
    name, _, unit = column.removeprefix("murphy_").replace("two_cd", "2cd").rpartition("_")
    return (
        f"{name.replace('_', ' ').capitalize() if '_' in name else name.upper()} ({unit.replace('hz', 'Hz')})"
    )
