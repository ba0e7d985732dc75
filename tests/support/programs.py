"""System programs that tests need. A test whose program is missing skips and names the package."""

import os
import shutil

import pytest


def require(program, package):
    """The path of `program`, or a skip that names the Debian package to install."""
    path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin:/usr/games")
    if path is None:
        pytest.skip(f"needs {program}: install {package}")
    return path
