"""What `ssh` would do for a destination: its answer to `ssh -G`, or a reading of its files."""

import contextlib
import os
import pwd
import re
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import unquote

from termhost.client.ssh_config import SYSTEM_CONFIG, Options, expand, read_config, tokens_of
from termhost.errors import TermhostError

SSH_PORT = 22

_DESTINATION = re.compile(
    r"(?:(?P<user>.+)@)?(?:\[(?P<bracketed>[^]]+)\]|(?P<host>[^:]+|.*:.*:.*))(?::(?P<port>[^:]*))?"
)
_UNSAFE_HOST = re.compile(r"""^-|[\0-\x20\x7f'`"$\\;&<>|(){},@/]""")
_UNSAFE_USER = re.compile(r"""^-|[\0-\x1f\x7f'`"$;&<>|(){}]|\s-|\\$""")
"""Both may end up in a ProxyCommand, which a shell runs."""
_BYTE_ORDER_MARK = re.compile(r"\\(357\\+273\\+277|377\\+376|ufeff|udcff\\udcfe)")
"""As ssh quotes it, and as Python does."""
_UNITS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}
_DEFAULTS = {
    "userknownhostsfile": ["~/.ssh/known_hosts ~/.ssh/known_hosts2"],
    "globalknownhostsfile": ["/etc/ssh/ssh_known_hosts /etc/ssh/ssh_known_hosts2"],
    "identityfile": [
        f"~/.ssh/id_{k}" for k in ("rsa", "ecdsa", "ecdsa_sk", "ed25519", "ed25519_sk")
    ],
    "stricthostkeychecking": ["ask"],
    "pubkeyauthentication": ["yes"],
    "passwordauthentication": ["yes"],
    "kbdinteractiveauthentication": ["yes"],
    "tcpkeepalive": ["yes"],
    "numberofpasswordprompts": ["3"],
    "serveralivecountmax": ["3"],
    "requiredrsasize": ["1024"],
}


class Settings:
    """ssh_config's options for one destination, by keyword.

    `overrides` are lines as given to `-o`, and `config` is what was given to `-F`.
    """

    def __init__(
        self, destination: str, overrides: Sequence[str] = (), config: Path | None = None
    ) -> None:
        host, given = parse_destination(destination)
        read = _ask_ssh if shutil.which("ssh") else _read_files
        self.config = config
        try:
            self._options = _DEFAULTS | read(host, [*given, *overrides], config)
        except TermhostError as error:
            if _BYTE_ORDER_MARK.search(str(error)):
                raise TermhostError(f"{error}. Save it as UTF-8 with no byte-order mark") from None
            raise
        self.tokens = tokens_of(self._options)
        self.host, self.user = self.tokens["h"], self.tokens["r"]
        self.port = self.number("Port") or SSH_PORT

    def has(self, keyword: str) -> bool:
        return keyword.lower() in self._options

    def text(self, keyword: str) -> str:
        """Empty if the option is not set, or is `none`."""
        value = self._options.get(keyword.lower(), [""])[0]
        return "" if value.lower() == "none" else value

    def flag(self, keyword: str) -> bool:
        return self.text(keyword).lower() not in ("", "no", "false")

    def number(self, keyword: str) -> int:
        """A count, or a time in seconds. Zero if the option is not set."""
        value = self.text(keyword).lower()
        if not re.fullmatch(r"([0-9]+[smhdw])*[0-9]*", value):
            raise TermhostError(f"{keyword} must be a number, not {value!a}")
        return sum(int(count) * _UNITS[unit] for count, unit in re.findall(r"(\d+)(\D?)", value))

    def paths(self, keyword: str) -> list[Path]:
        names = [name for name in self._options.get(keyword.lower(), []) if name.lower() != "none"]
        if keyword.endswith("KnownHostsFile"):
            names = [name for line in names for name in _split_paths(line)]
        return [self._path(name) for name in names]

    @property
    def environment(self) -> dict[str, str]:
        """The user's own, with what SetEnv adds."""
        text = " ".join(self._options.get("setenv", []))
        return {**os.environ, **dict(re.findall(r"(\w+)=(.*?)(?= \w+=|$)", text))}

    def _path(self, name: str) -> Path:
        path = Path(os.path.expanduser(os.path.expandvars(expand(name, self.tokens))))  # noqa: PTH111
        # `ssh -G` has already replaced some `~`, by the password file where we go by $HOME.
        with contextlib.suppress(ValueError):
            return Path.home() / ".ssh" / path.relative_to(_account_home() / ".ssh")
        return path


def parse_destination(destination: str) -> tuple[str, list[str]]:
    """The host of `[ssh://][USER@]HOST[:PORT]`, and the rest as lines of ssh_config."""
    scheme, is_url, rest = destination.partition("://")
    if is_url and scheme != "ssh":
        raise TermhostError(f"cannot call {destination!r}: termhost connect speaks only SSH")
    parts = _DESTINATION.fullmatch(unquote(rest.removesuffix("/")) if is_url else destination)
    host = parts and (parts["bracketed"] or parts["host"])
    if (
        not (parts and host)
        or _UNSAFE_HOST.search(host)
        or _UNSAFE_USER.search(parts["user"] or "")
    ):
        raise TermhostError(f"{destination!r} is not of the form [USER@]HOST[:PORT]")
    user, port = parts["user"], parts["port"]
    if port is not None and not (re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 1 << 16):
        raise TermhostError(
            f"{port!r} in {destination!r} is not a port from 1 to 65535. An app goes after a space"
        )
    return host, [line(name, value) for name, value in (("User", user), ("Port", port)) if value]


def line(keyword: str, value: object) -> str:
    """One line of ssh_config."""
    return '{} "{}"'.format(keyword, re.sub(r'["\\]', r"\\\g<0>", str(value)))


def _ask_ssh(host: str, overrides: Sequence[str], config: Path | None) -> Options:
    if not config and Path.home() != _account_home():
        config = next(iter(_usual_files()), Path("none"))
    command = ["ssh", "-GT", *(["-F", str(config)] if config else [])]
    command += [*(f"-o{override}" for override in overrides), "--", host]
    result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if result.returncode:
        complaint = " ".join(result.stderr.decode(errors="replace").split())
        raise TermhostError(f"ssh refuses its settings: {complaint}")
    options: Options = {}
    for row in os.fsdecode(result.stdout).splitlines():
        keyword, _, value = row.partition(" ")
        options.setdefault(keyword.lower(), []).append(value)
    return options | {"host": [host]}


def _read_files(host: str, overrides: Sequence[str], config: Path | None) -> Options:
    files = [config] if config else _usual_files()
    return read_config(host, overrides, [file for file in files if file != Path("none")])


def _usual_files() -> list[Path]:
    return [file for file in (Path.home() / ".ssh" / "config", SYSTEM_CONFIG) if file.exists()]


def _account_home() -> Path:
    try:
        return Path(pwd.getpwuid(os.getuid()).pw_dir)
    except KeyError:
        return Path.home()


def _split_paths(text: str) -> list[str]:
    """`ssh -G` does not quote, so a word that is no path by itself continues the one before."""
    names: list[str] = []
    for word in text.split(" "):
        if names and not word.startswith(("/", "~", "%d", "${")) and not Path(word).is_file():
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names
