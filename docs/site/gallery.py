"""Run the scripts of examples/, and write each as a page of the manual with its output and its figure.

Name some scripts to write only their pages.
"""

import io
import shutil
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

import jupytext
import matplotlib
import matplotlib.pyplot as plt

ROOT = Path(__file__).resolve().parents[2]
PAGES = ROOT / "docs/examples"


def page(script: Path) -> str:
    """Runs in the working folder, where the script saves its figure as out/NAME.png."""
    blocks, names = [], {"__name__": "__main__"}
    for cell in jupytext.read(script).cells:
        if cell.cell_type == "markdown":
            blocks.append(cell.source)
            continue
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile(cell.source, script, "exec"), names)
        blocks.append(f"```python\n{cell.source}\n```")
        if lines := printed.getvalue().splitlines():
            blocks.append("\n".join(["```text", *map(str.rstrip, lines), "```"]))
        if "savefig" in cell.source:
            blocks.append(f"![The figure that this code draws]({script.stem}.png)")
    plt.close("all")
    blocks.append(
        f"This page is [examples/{script.name}](../../examples/{script.name}), which also "
        "[opens as a notebook](index.md#run-them)."
    )
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    matplotlib.use("agg")
    scripts = [Path(name).resolve() for name in sys.argv[1:]] or sorted(ROOT.glob("examples/*.py"))
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for script in scripts:
            (PAGES / f"{script.stem}.md").write_text(page(script), encoding="utf-8")
            shutil.copy(f"out/{script.stem}.png", PAGES)
