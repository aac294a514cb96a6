"""Make the pictures of the pages on observables and on figures, and the README's.

pyorch demo --out DIR
python docs/figures/structure.py DIR
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image

import pyorch
from pyorch.figures.snapshot import draw_snapshot
from pyorch.figures.style import COLOURS, PAGE, letter_panels, new_figure, paper_style, save_figure
from pyorch.trajectory.base import Trajectory

IMAGES = Path(__file__).parents[1] / "images"
NAMES = "demo snapshots dynamics defects fields clusters fluctuations g-plane g-angles pairdist3d"
DPI = 140


def simulated(folder: Path, **settings: object) -> Trajectory:
    pyorch.run(pyorch.RunSettings(**settings), folder)
    return pyorch.read(folder)


def snapshots(folder: Path) -> None:
    mixture = [{"name": "rod", "kappa": 4}, {"name": "ball", "kappa": 1, "propulsion": 0}]
    cases = {
        "walls across $y$": ("orientation", {"phi": 0.35, "box": 24, "walls": "y"}),
        "a mixture in a cavity": (
            "species",
            {"phi": 0.35, "box": 26, "walls": "cavity", "species": mixture},
        ),
        "three dimensions": ("orientation", {"phi": 0.15, "box": 11, "dimension": 3}),
    }
    figure = new_figure(PAGE, 2.6)
    panels = list(figure.subplots(1, 3))
    for number, (title, (colour, settings)) in enumerate(cases.items()):
        run = simulated(folder / f"snapshot-{number}", pe=40, time=2, **settings)
        draw_snapshot(panels[number], run[-1], colour=colour)
        panels[number].set_title(title)
    letter_panels(panels)
    save_figure(figure, IMAGES / "snapshots.png", DPI)


def free_particles(folder: Path) -> None:
    run = simulated(folder / "free", pe=10, phi=1e-3, box=500, dt=5e-5, time=20, sample_every=0.02)
    shape = pyorch.Shape.from_kappa(2)
    friction = pyorch.Friction.perrin(shape)
    speed = 24 / friction.parallel
    rate = speed / (shape.a * 10)
    passive = rate * friction.rotational * (1 / friction.parallel + 1 / friction.perpendicular)
    t = np.geomspace(0.02, 20)
    msd = 2 * passive * t + 2 * (speed / rate) ** 2 * (rate * t - 1 + np.exp(-rate * t))
    figure = pyorch.plot(run, kind="dynamics")
    for axes, exact in zip(figure.axes, (msd, np.exp(-rate * t), speed + 0 * t), strict=True):
        axes.plot(t, exact, color=COLOURS[1])
    save_figure(figure, IMAGES / "dynamics.png", DPI)


def pairs_in_space(folder: Path) -> None:
    state = {"pe": 10, "phi": 0.15, "box": 16, "dimension": 3}
    run = simulated(folder / "space", **state, dt="auto", time=7, equilibrate=1, sample_every=0.02)
    pyorch.plot(run, IMAGES / "pairdist3d.png", "g-space", dpi=DPI)


def main(demo: Path) -> None:
    with paper_style():
        snapshots(demo / "docs")
        free_particles(demo / "docs")
        pairs_in_space(demo / "docs")
    for kind in ("defects", "fields", "clusters", "fluctuations"):
        pyorch.plot(demo / "clusters/run", IMAGES / f"{kind}.png", kind, start=60, dpi=DPI)
    for kind in ("g-plane", "g-angles"):
        pyorch.plot(demo / "disorder/g.h5", IMAGES / f"{kind}.png", kind, dpi=DPI)
    Image.open(demo / "demo.png").save(IMAGES / "demo.png")
    # A palette makes the files a third of the size.
    for name in NAMES.split():
        picture = Image.open(IMAGES / f"{name}.png").convert("RGB")
        picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(
            IMAGES / f"{name}.png", optimize=True
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
