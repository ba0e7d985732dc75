"""What a command line that cannot be parsed was probably meant to be."""

import difflib
import re
import shlex
import shutil
from collections.abc import Sequence

import click

# What other programs call them.
_SYNONYMS = {
    **dict.fromkeys(("start", "run", "new"), "serve"),
    **dict.fromkeys(("ls", "list", "ps", "status"), "sessions"),
    **dict.fromkeys(("attach", "ssh"), "connect"),
    **dict.fromkeys(("adduser", "useradd"), "user add"),
    "passwd": "user passwd",
    "help": "--help",
    "version": "--version",
}


def meant_command(words: list[str], commands: Sequence[str]) -> str | None:
    if words[0] in _SYNONYMS:
        return _SYNONYMS[words[0]]
    if words[0].endswith(".toml"):
        return f"serve --config {shlex.quote(words[0])}"
    if nearest := difflib.get_close_matches(words[0], commands, n=1, cutoff=0.76):
        return nearest[0]
    if shutil.which(words[0]):
        return f"serve -- {shlex.join(words)}"
    return next(iter(difflib.get_close_matches(words[0], commands, n=1)), None)


def hint(error: click.UsageError) -> str | None:
    command = error.ctx.command if error.ctx else None
    if command is None:
        return None
    if isinstance(error, click.NoSuchOption):
        if command.name == "serve" and error.option_name in ("-p", "--port", "--host", "--listen"):
            return "Use --ssh [HOST:]PORT or --telnet [HOST:]PORT."
        return "Use --config FILE." if error.option_name in ("-c", "-f") else None
    if not (extra := re.search(r"extra argument \((.+)\)", error.message)):
        return None
    word = extra[1]
    if word.endswith(".toml"):
        return f"Use --config {shlex.quote(word)}."
    if any(f"--{word}" in option.opts for option in command.params):
        return f"Use --{word}."
    if command.name == "stop":
        return f"To end one session, use `termhost kill {shlex.quote(word)}`."
    return None
