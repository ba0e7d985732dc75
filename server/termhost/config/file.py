"""Reading a configuration file, with errors that name the file, the key and the likely fix."""

import difflib
import re
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from termhost.config import Config, Section
from termhost.errors import TermhostError, reason
from termhost.util.files import read_text

MAX_ERRORS_SHOWN = 3
MAX_BANNER_BYTES = 64 << 10

# What pasting from a web page or a word processor leaves in a file.
_CULPRITS = {
    "[\u00a0\u2007\u202f]": "a no-break space: retype its spaces",
    "[\u200b\ufeff]": "an invisible character: retype it",
    "[‘’“”]": "curly quotes: use straight ones",
    "^```": "a Markdown fence: remove it",
}


def load_config(path: Path, python_apps: Iterable[str] = ()) -> Config:
    text = read_text(path)
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise TermhostError(f"{path}: not valid TOML: {error}{_culprit(text, error)}") from None
    return validate_config(table, path.absolute().parent, str(path), python_apps)


def validate_config(
    table: dict[str, Any], folder: Path, source: str, python_apps: Iterable[str] = ()
) -> Config:
    """Relative paths start at `folder`. `python_apps` are those given to `termhost.serve`."""
    for name in python_apps:
        apps = table.get("apps", {})
        if isinstance(apps, dict) and isinstance(keys := apps.get(name, {}), dict):
            table = table | {"apps": apps | {name: {"python": "serve:apps"} | keys}}
    try:
        config = Config.model_validate(table, context={"folder": folder})
    except ValidationError as invalid:
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        errors = [error for error in invalid.errors() if error["type"] == "extra_forbidden"]
        shown = (errors or invalid.errors())[:MAX_ERRORS_SHOWN]
        raise TermhostError(f"{source}: {'; '.join(map(_describe, shown))}") from None
    for number, listener in enumerate(config.listen, 1):
        if listener.app is not None and listener.app not in config.apps:
            raise TermhostError(
                f"{source}: listen[{number}].app: there is no app {listener.app!r}"
                f"{suggestion(listener.app, config.apps)}"
            )
    if clash := next(_menu_clashes(config), None):
        raise TermhostError(f"{source}: {clash}")
    return config


def read_banner(path: Path) -> bytes:
    try:
        if path.is_file() and path.stat().st_size <= MAX_BANNER_BYTES:
            return path.read_bytes()
    except OSError as error:
        raise TermhostError(f"cannot read {path}: {reason(error)}") from None
    raise TermhostError(f"{path} must be a file of up to {MAX_BANNER_BYTES} bytes")


def _menu_clashes(config: Config) -> Iterator[str]:
    keys = {f"apps.{name}.key": (app.menu or "", app.key) for name, app in config.apps.items()}
    for path, letter in config.menu_keys.items():
        if not any(f"{app.menu}/".startswith(f"{path}/") for app in config.apps.values()):
            yield f"menu_keys: no app has the menu {path!r}"
        keys[f"menu_keys.{path}"] = path.rpartition("/")[0], letter
    first: dict[tuple[str, str | None], str] = {}
    for setting, (menu, key) in keys.items():
        if key and first.setdefault((menu, key), setting) != setting:
            yield f"{setting}: {first[menu, key]} is {key!r} too, in the same menu"


def suggestion(word: str, choices: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(word.lower(), list(choices), n=1)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""


def _culprit(text: str, error: Exception) -> str:
    """The line itself is not shown: it may hold the database's password."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    found = (culprit for pattern, culprit in _CULPRITS.items() if re.search(pattern, line))
    return next((f"; that line has {culprit}" for culprit in found), "")


def _describe(error: ErrorDetails) -> str:
    location = error["loc"]
    key = "".join(
        f"[{part + 1}]" if isinstance(part, int) else f".{_printable(part)}"
        for part in location
        if part != "[key]"
    ).lstrip(".")
    if error["type"] == "extra_forbidden":
        return f"unknown key {key}{_hint(str(location[-1]), location[:-1])}"
    if error["type"] == "missing":
        return f"{key} is missing"
    if error["type"] == "list_type" and location[-1] in ("command", "args", "before", "after"):
        return f'{key}: must be a list of words, such as ["nano", "notes.txt"]'
    if error["type"] == "list_type" and location == ("listen",):
        return "listen: write each listener under [[listen]], with two pairs of brackets"
    if error["type"] == "string_pattern_mismatch" and location == ("database",):
        return 'database: must be a URL such as "postgresql://user@host/termhost"'
    if error["type"] == "string_pattern_mismatch" and location[-1] == "python":
        return f'{key}: must be a module and a function, such as "chat:main"'
    if error["type"] in ("model_type", "dict_type"):
        return f"{key}: must be a section of its own, with keys and values"
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if error["type"] == "literal_error":
        message += suggestion(str(error["input"]), re.findall(r"'(\w+)'", message))
    return f"{key}: {message}" if key else message


def _printable(key: str) -> str:
    return key if key.isprintable() else ascii(key)


def _hint(key: str, parents: tuple[int | str, ...]) -> str:
    section: type[Section] = Config
    for parent in parents:
        if isinstance(parent, str) and section is Config:
            section = next(_sections_in(Config.model_fields[parent].annotation))
    if nearest := suggestion(key, section.model_fields):
        return nearest
    if key in Config.model_fields:
        return " (it belongs at the top of the file, before any [section])"
    for name, field in Config.model_fields.items():
        if any(key in home.model_fields for home in _sections_in(field.annotation)):
            return f" (it belongs under {name})"
    return ""


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    for argument in get_args(annotation):
        yield from _sections_in(argument)
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
