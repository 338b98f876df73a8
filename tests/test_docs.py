"""The Python blocks of each page run in order, in one namespace and an empty folder."""

import re
import sys
import textwrap
from pathlib import Path
from types import ModuleType

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^ *```python *\n(.*?)^ *```", re.MULTILINE | re.DOTALL)


def blocks(text):
    """Return the code of each block, after blank lines that make a traceback give the page's line numbers."""
    return ["\n" * text.count("\n", 0, match.start(1)) + textwrap.dedent(match[1]) for match in BLOCK.finditer(text)]


def test_only_python_blocks_are_taken_and_they_keep_their_lines():
    page = "```sh\nls\n```\n- item\n  ```python\n  a = 1\n  ```\n```python\nb = a\n```\n"
    assert blocks(page) == [5 * "\n" + "a = 1\n", 8 * "\n" + "b = a\n"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_on_the_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = ModuleType("__main__")  # as if the reader had pasted the blocks into a script
    monkeypatch.setitem(sys.modules, "__main__", script)
    try:
        for code in blocks(page.read_text(encoding="utf-8")):
            exec(compile(code, str(page), "exec"), vars(script))
    finally:
        plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pictures_on_the_page_exist(page):
    pictures = re.findall(r"!\[[^\]]*\]\((?!https?:)([^)\s]+)", page.read_text(encoding="utf-8"))
    assert [name for name in pictures if not (page.parent / name).is_file()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_on_the_page_lead_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_pictures_take_under_four_megabytes_together():
    assert sum(path.stat().st_size for path in (ROOT / "docs" / "images").iterdir()) < 4e6
