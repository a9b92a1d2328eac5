"""Takes the README's picture of a real cell.

Run `python -m tests.notebook.browser.picture [FILE [THEME]]`.
"""

import sys
import tempfile
from pathlib import Path

from tests.notebook.browser.lab import running_lab

CELL = """\
%%reldsl
unit hours
component valve ~ exponential(mean = 12 years)
component pump[3] ~ weibull(scale = 9000, shape = 1.8)
system = valve & 2 of pump
simulate 1e5 antithetic at 1000, 6 months seed 1"""


def take(path="docs/images/cell.png", theme="JupyterLab Light"):
    with tempfile.TemporaryDirectory() as home, running_lab(Path(home), scale=2) as lab:
        # The last cell takes the selection, so that the picture holds no toolbar or cursor.
        _, cell, _ = lab.open_notebook("cell.ipynb", ["%load_ext reldsl", CELL, ""])
        lab.command("notebook:run-all-cells")
        cell.locator(".reldsl-card").wait_for()
        lab.command("apputils:change-theme", theme=theme)
        lab.page.locator(f"body[data-jp-theme-name='{theme}']").wait_for(state="attached")
        lab.page.locator("#jupyterlab-splash").wait_for(state="detached")
        box = cell.bounding_box()
        # The next cell's outline overlaps the last few pixels.
        lab.page.screenshot(path=path, clip=box | {"height": box["height"] - 6})


if __name__ == "__main__":
    take(*sys.argv[1:])
