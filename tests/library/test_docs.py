"""The library's page: its example runs, and it mentions every function."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import curterm

PAGE = (Path(__file__).parents[2] / "docs/curterm.md").read_text()


def test_the_example_prints_what_the_page_says():
    program, output = re.search(
        r"```python\n(.*?)```\s+```text\n(.*?)```", PAGE, re.DOTALL
    ).groups()
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == output


def test_every_function_is_on_the_page():
    functions = [name for name in curterm.__all__ if inspect.isfunction(getattr(curterm, name))]
    assert [name for name in functions if not re.search(rf"`{name}\b", PAGE)] == []
