"""Links in the manual lead somewhere."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]


def links(page):
    return re.findall(r'(?:\]\(|src=")(?!https?:)([^)"#\s]*)#?([^)"\s]*)', page.read_text())


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.+)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in links(page):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_every_page_and_picture_is_linked():
    linked = {(page.parent / name).resolve() for page in PAGES for name, _ in links(page)}
    assert {file.resolve() for file in [*PAGES[1:], *ROOT.glob("docs/images/**/*.*")]} <= linked


def test_the_generated_pages_are_current():
    """If not, run `make docs`."""
    reference = runpy.run_path(str(ROOT / "docs" / "reference.py"))
    for name in ("observables.md", "settings.md"):  # the others also change with the libraries
        assert (reference["FOLDER"] / name).read_text() == reference["text_of"](name)
