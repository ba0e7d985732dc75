"""What the docs say of the code, and of one another, is so."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SERVER = ROOT / "server" / "termhost"
ARCHITECTURE = (ROOT / "docs" / "architecture.md").read_text()
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


@pytest.mark.parametrize("way", ["A key's way in", "A frame's way out"])
def test_each_way_crosses_at_most_seven_files_which_have_its_functions(way):
    section = ARCHITECTURE.partition(f"## {way}\n")[2].partition("\n## ")[0]
    steps = re.findall(r"(?m)^\| `([\w/]+\.py)` \| ([^|]+)\|", section)
    assert 0 < len(steps) <= 7
    for file, functions in steps:
        for function in re.findall(r"\w+", functions):
            assert f"def {function}(" in (SERVER / file).read_text(), f"{file} has no {function}"


def test_the_architecture_has_every_folder_and_only_files_that_exist():
    folders = {path.parent.name for path in SERVER.glob("*/__init__.py")}
    assert {name for name in folders if f"`{name}/`" not in ARCHITECTURE} == set()
    files = re.findall(r"`([\w/]+\.py)`", ARCHITECTURE)
    assert [file for file in files if not (SERVER / file).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in {re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings}
