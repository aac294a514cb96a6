"""Run the tutorial on other people's files in a folder, and optionally keep its picture.

python docs/figures/tutorial.py FOLDER [docs/images/tutorial.png]
"""

import re
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).parents[1] / "tutorials/other-peoples-files.md"


def blocks(language: str) -> str:
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", PAGE.read_text(), re.M | re.S))


def main(folder: Path, picture: Path | None = None) -> None:
    folder.mkdir(exist_ok=True)
    (folder / "in.rods").write_text(blocks("lammps"))
    subprocess.run(["sh", "-ec", blocks("sh")], cwd=folder, check=True)
    subprocess.run([sys.executable, "-c", blocks("python")], cwd=folder, check=True)
    if picture is not None:
        options = ["--shape", "3x1", "--timestep", "0.001", "--dpi", "120", "--out", str(picture)]
        subprocess.run(["pyorch", "plot", str(folder / "rods.dump"), *options], check=True)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
