"""Finding the function that `python = "module:function"` names."""

import inspect
import pkgutil
import sys
from importlib.machinery import PathFinder
from pathlib import Path
from traceback import extract_tb
from typing import cast

from termhost.apps.python import AppFunction
from termhost.config import Settings
from termhost.errors import TermhostError


def find_function(settings: Settings, app: str) -> AppFunction:
    """The one given to `termhost.serve`, or else the one that the configuration names.

    It blocks, if it has to import.
    """
    config = settings.config.apps.get(app)
    if config is None or config.python is None:
        raise TermhostError("it is no longer a Python app of this server")
    found = settings.functions.get(app) or _import(config.python, settings.file)
    name = "it" if app in settings.functions else config.python
    if not callable(found) or inspect.isclass(found) or inspect.isasyncgenfunction(found):
        raise TermhostError(f"{name} is not an async function")
    try:
        inspect.signature(found).bind("session")
    except (TypeError, ValueError):
        raise TermhostError(f"{name} must take one argument, the session") from None
    return cast(AppFunction, found)


def _import(name: str, config_file: Path | None) -> object:
    if config_file:
        _look_beside(config_file, name.partition(":")[0].partition(".")[0])
    try:
        return pkgutil.resolve_name(name)
    except (Exception, SystemExit) as error:
        frames = extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.name == "<module>"]
        where = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
        raise TermhostError(
            f"cannot import {name}: {type(error).__name__}: {error}{where}"
        ) from None


def _look_beside(config_file: Path, package: str) -> None:
    """Last on the path, so that no file there can take the place of one that the server needs."""
    folder = str(config_file.parent)
    if folder not in sys.path and PathFinder.find_spec(package, [folder]):
        sys.path.append(folder)
