"""The disk that the paper's protocol for g needs, with all ten repeats running at once.

Box, bins, frames and repeats are the paper's. Only the time between frames is cut, to 0.002 τ,
in which a particle still moves by several bins.
"""

import tempfile
import tomllib
from contextlib import suppress
from pathlib import Path

import pyorch

STUDY = Path(__file__).parents[1] / "inputs" / "paper-pair-distribution.toml"
TIME_SCALE = 0.02


def bytes_in(folder: Path) -> int:
    total = 0
    for file in folder.rglob("*"):
        with suppress(FileNotFoundError):
            total += file.stat().st_size
    return total


def main() -> None:
    study = tomllib.loads(STUDY.read_text(encoding="utf-8"))
    study |= {key: study[key] * TIME_SCALE for key in ("time", "equilibrate", "sample_every")}
    with tempfile.TemporaryDirectory() as name:
        folder, sizes = Path(name), []

        def measure(_: pyorch.Sweep) -> None:
            with suppress(FileNotFoundError):  # a launch's folder can vanish during the walk
                sizes.append(bytes_in(folder))

        table = pyorch.run_sweep(study, folder, cores=study["repeats"], progress=measure)
        if set(table["status"]) != {"done"}:
            raise SystemExit(table["cause"].iloc[0])
        frames = pyorch.Sweep(folder).pairs("pe4_phi0.2_kappa2").frames
        print(f"{frames:,} frames: {max(sizes) / 1e6:,.0f} MB at most,", end=" ")
        print(f"{bytes_in(folder) / 1e6:,.0f} MB at the end")


if __name__ == "__main__":
    main()
