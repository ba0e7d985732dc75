"""The released termhost, out of the repository's history, for tests of compatibility."""

import atexit
import contextlib
import functools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from unittest import mock

import pytest

COMMIT = "93ed09c"
KEEPER_MODULE = "termhost.sessions.keeper"
"""Only the release has a module of this name."""


@functools.cache
def python_path():
    """A PYTHONPATH under which `termhost` and `curterm` are the release's."""
    command = ["git", "-C", Path(__file__).parents[2], "archive", COMMIT, "server", "src"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (FileNotFoundError, subprocess.CalledProcessError):
        pytest.skip(f"this needs git, and a clone whose history has the release, {COMMIT}")
    folder = tempfile.mkdtemp(prefix="termhost-released-")
    atexit.register(shutil.rmtree, folder)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return f"{folder}/server:{folder}/src"


@contextlib.contextmanager
def released():
    """Processes started inside, by `Host.start` and `Host.run` for example, run the release."""
    with mock.patch.dict(os.environ, PYTHONPATH=python_path()):
        yield
