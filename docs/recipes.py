"""Runs the code of tutorials and recipes as printed, and redraws their pictures.

    python docs/recipes.py [NAME ...]

A page takes part if it starts with `<!-- recipe -->`. Its `sh` and `python` blocks run in order in
one folder, and a block with title="FILE" is written to that file. Each picture of the page is
copied from the file of that name which the code drew. For the tests, a comment such as
`<!-- small: "--box 64" -> "--box 16"; … -->` lists the replacements that make the code quick.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

DOCS = Path(__file__).resolve().parent
PAGES = [
    page
    for page in sorted(DOCS.rglob("*.md"))
    if page.read_text(encoding="utf-8").startswith("<!-- recipe -->")
]
INTERPRETERS = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}


def blocks(page: Path, small: bool) -> list[tuple[str, str, str]]:
    """The language, title and code of each. A python block continues the one just before it."""
    text = page.read_text(encoding="utf-8")
    found = re.findall(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', text, re.M | re.S)
    notes = " ".join(re.findall(r"<!-- small:(.*?)-->", text, re.S)) if small else ""
    for old, new in re.findall(r'"(.*?)" -> "(.*?)"(?=\s*(?:;|$|"))', notes):
        if not any(old in code for _, _, code in found):
            raise ValueError(f"{page.name} has no code {old!r} to make small.")
        found = [(language, title, code.replace(old, new)) for language, title, code in found]
    joined: list[tuple[str, str, str]] = []
    for language, title, code in found:
        if joined and joined[-1][:2] == (language, title) == ("python", ""):
            code = joined.pop()[2] + code
        if title or language in INTERPRETERS:
            joined.append((language, title, code))
    return joined


def run(page: Path, folder: Path, small: bool = False) -> dict[Path, Path]:
    """Returns, for each picture of the page, the file that its code drew."""
    folder.mkdir(parents=True, exist_ok=True)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, title, code in blocks(page, small):
        if title:
            (folder / title).write_text(code, encoding="utf-8")
        else:
            command = [*INTERPRETERS[language], code]
            subprocess.run(command, cwd=folder, env={**os.environ, "PATH": path}, check=True)
    drawn = {}
    for link in re.findall(r"!\[[^]]*\]\((.+?)\)", page.read_text(encoding="utf-8")):
        files = sorted(folder.rglob(Path(link).name))
        if not files:
            raise FileNotFoundError(f"The code of {page.name} drew no {Path(link).name}.")
        drawn[page.parent / link] = files[0]
    return drawn


def main(names: list[str]) -> None:
    if unknown := set(names) - {page.stem for page in PAGES}:
        sys.exit(f"No recipe {unknown.pop()}. Choose from: {' '.join(p.stem for p in PAGES)}")
    for page in PAGES:
        if page.stem in names or not names:
            # Kept, so that an interrupted simulation continues.
            for picture, file in run(page, DOCS.parent / "runs" / "recipes" / page.stem).items():
                picture.parent.mkdir(exist_ok=True)
                shutil.copyfile(file, picture)


if __name__ == "__main__":
    main(sys.argv[1:])
