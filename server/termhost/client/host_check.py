"""Whether a server's host key is trusted, by ssh's rules."""

import ipaddress
import shlex
import subprocess
from collections.abc import Sequence

from termhost.client import known_hosts
from termhost.client.known_hosts import AUTHORITY, REVOKED, Entry
from termhost.client.login import Questions
from termhost.client.settings import SSH_PORT, Settings
from termhost.client.ssh_config import expand, matches
from termhost.errors import TermhostError, reason
from termhost.util.ssh_library import HostKey, asyncssh

_STRICTNESS = {
    **dict.fromkeys(("yes", "true"), "yes"),
    **dict.fromkeys(("no", "false", "off"), "no"),
    "ask": "ask",
    "accept-new": "accept-new",
}
_CERTIFICATE = "-cert-v01@openssh.com"


class HostCheck:
    """Judges the keys that one host presents, from the first connection to the last.

    Only the first may bring an unknown key: later ones send a saved password with nobody watching.
    """

    def __init__(self, settings: Settings, questions: Questions) -> None:
        self._settings, self._questions = settings, questions
        alias = settings.text("HostKeyAlias").lower()
        self._host = alias or settings.host
        has_port = not alias and settings.port != SSH_PORT
        self._name = f"[{self._host}]:{settings.port}" if has_port else self._host
        strictness = settings.text("StrictHostKeyChecking").lower()
        if strictness not in _STRICTNESS:
            raise TermhostError(f"StrictHostKeyChecking cannot be {strictness!a}")
        self._strictness = _STRICTNESS[strictness]
        self._first_key: asyncssh.SSHKey | None = None

    def preferred(self, algorithms: Sequence[str]) -> list[str]:
        """Puts first the kinds of key that are on file, so that a server with several sends one."""
        if not algorithms[0].endswith(_CERTIFICATE):
            # ssh's own list starts with certificates, so this order is the user's.
            return list(algorithms)
        entries = self._entries(self._name, None)
        kinds = {entry.key.get_algorithm() for entry in entries if not entry.marker}
        certified = any(entry.marker == AUTHORITY for entry in entries)

        def is_known(algorithm: str) -> bool:
            kind = "ssh-rsa" if "rsa" in algorithm else algorithm.removesuffix(_CERTIFICATE)
            return kind in kinds or (certified and algorithm.endswith(_CERTIFICATE))

        return sorted(algorithms, key=is_known, reverse=True)

    def verify(self, host_key: HostKey, address: str) -> bool:
        """Raises if the call may not go on. Returns whether the host may be given a password."""
        settings, key = self._settings, host_key.key
        if 0 < host_key.rsa_bits < settings.number("RequiredRSASize"):
            raise _refusal(f"the host key of {self._name} is shorter than RequiredRSASize")
        for path in settings.paths("RevokedHostKeys"):
            if known_hosts.is_revoked(host_key, path):
                raise _refusal(f"the host key of {self._name} is revoked in {path}")
        if not self._is_exempt(address) and (objection := self._objection(host_key)):
            if self._strictness != "no" or self._first_key not in (None, key):
                raise _refusal(objection)
            self._questions.tell(f"Warning: {objection}\nGoing on, but with no password.")
            self._first_key = key
            return False
        self._first_key = self._first_key or key
        return True

    def _is_exempt(self, address: str) -> bool:
        settings = self._settings
        return (
            settings.flag("NoHostAuthenticationForLocalhost")
            and not any(map(settings.text, ("HostKeyAlias", "ProxyJump", "ProxyCommand")))
            and ipaddress.ip_address(address).is_loopback
        )

    def _objection(self, host_key: HostKey) -> str | None:
        """What is on file against the key. One that is merely unknown is settled here."""
        name, entries = self._name, self._entries(self._name, host_key)
        if revoked := _revocation(entries, host_key):
            return f"the host key of {name} is revoked in {revoked.source} line {revoked.line}"
        if self._vouch_for(entries, host_key):
            return None
        if other := next((entry for entry in entries if not entry.marker), None):
            return (
                f"the host key of {name} has changed. Someone may be listening in; if you know "
                f"otherwise, run: ssh-keygen -f {shlex.quote(other.source)} -R {shlex.quote(name)}"
            )
        # What is on file for the host's usual port can speak for a key, but not against it.
        entries = self._entries(self._host, host_key) if name != self._host else []
        if _revocation(entries, host_key) or not self._vouch_for(entries, host_key):
            self._accept_unknown(host_key.key)
        return None

    def _vouch_for(self, entries: list[Entry], host_key: HostKey) -> bool:
        algorithms = self._settings.text("CASignatureAlgorithms")
        certified = (
            host_key.is_current
            and _allows(algorithms, host_key.signature_algorithm)
            and (self._host in host_key.principals or not host_key.principals)
        )
        return any(
            (entry.marker, entry.key) == (None, host_key.key)
            or (certified and (entry.marker, entry.key) == (AUTHORITY, host_key.authority))
            for entry in entries
        )

    def _accept_unknown(self, key: asyncssh.SSHKey) -> None:
        name, fingerprint = self._name, key.get_fingerprint()
        if self._first_key:
            if key != self._first_key:
                raise _refusal(f"the host key of {name} has changed since the first connection")
            return
        if self._strictness == "yes":
            raise _refusal(f"{name} is not trusted: its key is unknown, and checking is strict")
        question = f"{name} is unknown. Its key is {fingerprint}. Trust it? (yes/no) "
        if self._strictness == "ask" and not self._questions.confirm(question, fingerprint):
            raise _refusal(f"{name} is not trusted: its key is unknown")
        for path in self._settings.paths("UserKnownHostsFile")[:1]:
            try:
                known_hosts.add_known_host(path, name, key, self._settings.flag("HashKnownHosts"))
            except OSError as error:
                self._questions.tell(f"Warning: cannot add {name} to {path}: {reason(error)}")

    def _entries(self, name: str, host_key: HostKey | None) -> list[Entry]:
        settings = self._settings
        paths = *settings.paths("UserKnownHostsFile"), *settings.paths("GlobalKnownHostsFile")
        texts = {str(path): known_hosts.text_of(path) for path in paths}
        if command := settings.text("KnownHostsCommand"):
            texts["KnownHostsCommand"] = _output_of(command, settings, name, host_key)
        return [
            entry
            for source, text in texts.items()
            for entry in known_hosts.entries_for(name, text, source)
        ]


def _revocation(entries: list[Entry], host_key: HostKey) -> Entry | None:
    keys = host_key.key, host_key.authority
    return next((entry for entry in entries if entry.marker == REVOKED and entry.key in keys), None)


def _allows(algorithms: str, algorithm: str) -> bool:
    """Without `ssh -G`, the list may be absent, or only say how it differs from the usual."""
    listed, usual = matches(algorithm, algorithms.lstrip("+^-").split(",")), algorithm != "ssh-rsa"
    if algorithms.startswith("-"):
        return usual and not listed
    return listed or (usual and algorithms[:1] in ("", "+", "^"))


def _output_of(command: str, settings: Settings, name: str, host_key: HostKey | None) -> str:
    tokens = settings.tokens | {"H": name, "I": "ORDER"} | dict.fromkeys("ftK", "NONE")
    if host_key:
        kind, data = host_key.line.decode().split()[:2]
        tokens |= {"I": "HOSTNAME", "f": host_key.key.get_fingerprint(), "t": kind, "K": data}
    try:
        words = [expand(word, tokens) for word in shlex.split(command)]
        return subprocess.check_output(words, stdin=subprocess.DEVNULL).decode(errors="replace")
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        raise TermhostError(f"KnownHostsCommand failed: {reason(error)}") from None


def _refusal(cause: str) -> Exception:
    return asyncssh.HostKeyNotVerifiable(cause)
