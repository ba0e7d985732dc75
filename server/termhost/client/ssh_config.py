"""Reading ssh_config where there is no `ssh` to ask, with the result that `ssh -G` would give.

asyncssh has a reader, but it skips the options that decide about host keys. What this one cannot
follow it refuses, since a guess could send a password to the wrong machine.
"""

import getpass
import glob
import hashlib
import os
import re
import shlex
import socket
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from termhost.errors import TermhostError, reason

Options = dict[str, list[str]]
"""Each keyword in lower case, with its values."""

MAX_INCLUDE_DEPTH = 16
SYSTEM_CONFIG = Path("/etc/ssh/ssh_config")

_LINE = re.compile(r"([A-Za-z0-9]+)(?:\s*=\s*|\s+)(\S.*)")
_COMMANDS = {"proxycommand", "knownhostscommand", "remotecommand"}
_REPEATABLE = {"identityfile", "certificatefile"}
_PROXIES = {"proxycommand", "proxyjump"}


def matches(name: str, patterns: Iterable[str]) -> bool:
    """OpenSSH's patterns: `*` and `?` are wild, and one that starts with `!` rules a name out."""
    found = False
    for pattern in patterns:
        wild = re.escape(pattern.removeprefix("!")).replace(r"\*", ".*").replace(r"\?", ".")
        if re.fullmatch(wild, name):
            if pattern.startswith("!"):
                return False
            found = True
    return found


def expand(text: str, tokens: Mapping[str, str]) -> str:
    return re.sub("%(.)", lambda token: tokens.get(token[1], token[0]), text)


def tokens_of(options: Options) -> dict[str, str]:
    """What `%h` and the others stand for."""
    [given], here = options["host"], socket.gethostname()
    [host], [port] = options.get("hostname", [given]), options.get("port", ["22"])
    [user], [alias] = options.get("user", [local_user()]), options.get("hostkeyalias", [given])
    digest = hashlib.sha1((here + host + port + user).encode(), usedforsecurity=False).hexdigest()
    remote = {"h": host, "n": given, "k": alias, "p": port, "r": user, "C": digest}
    local = {"d": str(Path.home()), "i": str(os.getuid()), "u": local_user(), "l": here}
    return {**remote, **local, "L": here.partition(".")[0], "%": "%"}


def local_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return str(os.getuid())


def read_config(host: str, overrides: Sequence[str], files: Sequence[Path]) -> Options:
    """`overrides` are lines, as given to `-o`."""
    reader = _Reader(host)
    reader.read("-o", overrides, Path())
    for final in (False, True):
        if not final or reader.begin_final_pass():
            for file in files:
                folder = SYSTEM_CONFIG.parent if file == SYSTEM_CONFIG else Path.home() / ".ssh"
                reader.read_file(file, folder)
    options = reader.options
    if options.get("canonicalizehostname", ["no"])[0].lower() not in ("no", "false"):
        raise TermhostError("CanonicalizeHostname needs ssh to be installed")
    return options | {"hostname": [reader.hostname.lower()]}


class _Reader:
    """Collects the options that apply to one host. Of each, the first value counts."""

    def __init__(self, host: str) -> None:
        self.options: Options = {"host": [host]}
        self._name = host
        self._final = self._wants_final = False

    @property
    def hostname(self) -> str:
        return self.options.get("hostname", [self._name])[0]

    def begin_final_pass(self) -> bool:
        """`Match final` has the files read again, for the name that they gave the host."""
        if self._wants_final:
            self._final, self._name = True, self.hostname.lower()
            self.options["hostname"] = [self._name]
        return self._final

    def read_file(self, file: Path, folder: Path, depth: int = 0) -> None:
        """`folder` is where a relative Include looks."""
        if depth > MAX_INCLUDE_DEPTH:
            raise TermhostError(f"{file}: Include is nested too deeply")
        self.read(str(file), os.fsdecode(file.read_bytes()).split("\n"), folder, depth)

    def read(self, source: str, lines: Iterable[str], folder: Path, depth: int = 0) -> None:
        active = True
        for number, line in enumerate((line.strip(" \t\r\f") for line in lines), 1):
            if not line or line.startswith("#"):
                continue
            try:
                keyword, words = _split(line)
                if keyword == "host":
                    active = matches(self._name, words)
                elif keyword == "match":
                    active = self._match(words)
                elif active and keyword == "include":
                    for pattern in words:
                        for name in sorted(glob.glob(str(folder / Path(pattern).expanduser()))):  # noqa: PTH207
                            self.read_file(Path(name), folder, depth + 1)
                elif active:
                    self._set(keyword, " ".join(words))
            except ValueError as error:
                raise TermhostError(f"{source} line {number}: {reason(error)}") from None

    def _set(self, keyword: str, value: str) -> None:
        if keyword in _PROXIES and _PROXIES & self.options.keys():
            return
        if keyword == "hostname":
            value = expand(value, {"h": self._name, "%": "%"})
        values = self.options.setdefault(keyword, [])
        if not values or (keyword in _REPEATABLE and value not in values):
            values.append(value)

    def _match(self, words: list[str]) -> bool:
        result, rest, tokens = True, iter(words), tokens_of(self.options)
        subjects = {
            "host": tokens["h"].lower(),
            "originalhost": tokens["n"].lower(),
            "user": tokens["r"],
            "localuser": tokens["u"],
            "tagged": self.options.get("tag", [""])[0],
        }
        for word in rest:
            criterion = word.lower().removeprefix("!")
            if criterion in ("all", "final", "canonical"):
                self._wants_final |= criterion == "final"
                holds = criterion == "all" or self._final
            elif criterion not in (*subjects, "exec"):
                raise ValueError(f"Match {criterion} is unknown, or needs ssh to be installed")
            elif (argument := next(rest, None)) is None:
                raise ValueError(f"Match {criterion} needs a value")
            elif criterion == "exec":
                holds = result and _succeeds(expand(argument, tokens))
            else:
                patterns = argument.lower() if criterion.endswith("host") else argument
                holds = matches(subjects[criterion], patterns.split(","))
            result &= holds != word.startswith("!")
        return result


def shell_command(command: str) -> list[str]:
    return [os.environ.get("SHELL") or "/bin/sh", "-c", command]


def _succeeds(command: str) -> bool:
    quiet = subprocess.DEVNULL
    return subprocess.call(shell_command(command), stdin=quiet, stdout=quiet) == 0


def _split(line: str) -> tuple[str, list[str]]:
    if not (parts := _LINE.fullmatch(line)):
        raise ValueError(f"{line[:40]!a} is not a keyword and a value")
    keyword, value = parts[1].lower(), parts[2]
    if keyword in _COMMANDS:
        return keyword, [value]
    lexer, words = shlex.shlex(value, posix=True), []
    lexer.whitespace_split, lexer.commenters = True, ""
    for word in lexer:
        if word.startswith("#"):
            break
        words.append(word)
    if not words:
        raise ValueError(f"{parts[1]} needs a value")
    return keyword, words
