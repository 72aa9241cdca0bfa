"""What all figures share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lsdata.files import StrPath, atomic_file

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#8C6D1F")


def new_axes(rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (5.5, 4.0)) -> list[Axes]:
    """The axes of a new figure, row by row, each `size` inches. Needs no screen, and leaves pyplot alone."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_prop_cycle(color=COLOURS)
    return axes


def axis(ax: Axes | None) -> Axes:
    """The caller's axis, or a new one."""
    return ax or new_axes()[0]


def plain(text: object) -> str:
    """A user's label as text that matplotlib will not take for mathematics."""
    return str(text).replace("$", r"\$")


def save_figure(ax: Axes, path: StrPath) -> None:
    """Write the whole figure that the axis is on."""
    figure = ax.get_figure(root=True)
    assert figure is not None
    with atomic_file(path) as temporary:
        figure.savefig(temporary, dpi=130)
