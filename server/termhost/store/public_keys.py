"""SSH public keys, from the files that people have to the one form in which they are stored.

That form is a line of authorized_keys with no comment: `algorithm base64`, after any options that
make a difference. Options have no spaces there.
"""

import re
from collections.abc import Iterator

from termhost.errors import TermhostError
from termhost.store.key_options import KeyOptions, parse_options
from termhost.util.ssh_library import asyncssh

_PRIVATE = re.compile(r"^\s*(-{4,5} ?BEGIN [A-Z0-9 ]*PRIVATE KEY|PuTTY-User-Key-File)", re.M)
_BEGIN, _END = re.compile(r"-{4,5} ?BEGIN "), re.compile(r"-{4,5} ?END ")
_OPTIONS_THEN_KEY = re.compile(r'((?:"(?:\\"|[^"])*+"|[^" ])++) (.*)')
_DAMAGED_BLOCK = " begins a key that is damaged somewhere from its BEGIN line to its END line"
_NOT_A_KEY = " is not an SSH public key such as 'ssh-ed25519 AAAA...' (all on one line)"
_CERTIFICATE = " is a certificate; give the plain key, or name its authority in auth.user_ca"


def stored_form(key: asyncssh.SSHKey) -> str:
    return " ".join(key.export_public_key().decode(errors="replace").split()[:2])


def bare_key(stored: str) -> str:
    return " ".join(stored.split()[-2:])


def options_of(stored: str) -> KeyOptions:
    return parse_options("".join(stored.split()[:-2]))


def fingerprint(stored: str) -> str:
    """As `ssh-keygen -l` prints it."""
    return asyncssh.import_public_key(bare_key(stored)).get_fingerprint()


def is_private_key(text: str) -> bool:
    return bool(_PRIVATE.search(text))


def is_unfinished(text: str) -> bool:
    """Whether `text` begins a key of several lines, and has not come to its last."""
    return bool(_BEGIN.match(text.lstrip())) and not _END.match(text.rpartition("\n")[2].lstrip())


def parse_public_keys(text: str, source: str, *, of_authority: bool = False) -> list[str]:
    """Every key in `text`. Anything else in it but comments is an error."""
    if is_private_key(text):
        raise TermhostError(f"{source} is a private key; give the public one (the .pub file)")
    keys, problems = sift_public_keys(text, source, of_authority=of_authority)
    if problems or not keys:
        raise TermhostError(problems[0] if problems else f"{source} holds no SSH public key")
    return keys


def sift_public_keys(
    text: str, source: str, *, of_authority: bool = False
) -> tuple[list[str], list[str]]:
    """The keys in `text` that can be used, and what is wrong with each of the others."""
    keys, problems = [], []
    for number, lines in _entries(text):
        try:
            is_block = _BEGIN.match(lines[0])
            keys.append(_from_block(lines) if is_block else _from_line(lines[0], of_authority))
        except TermhostError as error:
            problems.append(f"{source}: line {number}{error}")
    return list(dict.fromkeys(keys)), problems


def _entries(text: str) -> Iterator[tuple[int, list[str]]]:
    """The lines of each key, and the number of its first."""
    # Splitting also mends the no-break spaces of a key copied from a web page.
    lines = enumerate((" ".join(line.split()) for line in text.split("\n")), 1)
    for number, first in lines:
        entry = [first]
        if _BEGIN.match(first):
            for _, line in lines:
                entry.append(line)
                if _END.match(line):
                    break
        if first and not first.startswith("#"):
            yield number, entry


def _from_block(lines: list[str]) -> str:
    """A key in PEM, or in the form of RFC 4716, which PuTTY saves."""
    # Headers may hold any text, and go on after a backslash.
    unfolded = "\n".join(filter(None, lines)).replace("\\\n", "").split("\n")
    if key := _imported("\n".join(line for line in unfolded if ":" not in line)):
        return key
    raise TermhostError(_DAMAGED_BLOCK)


def _from_line(line: str, of_authority: bool) -> str:
    if key := _imported(line):
        return key
    if (match := _OPTIONS_THEN_KEY.fullmatch(line)) and (key := _imported(match[2])):
        try:
            return f"{parse_options(match[1], of_authority=of_authority)} {key}".lstrip()
        except TermhostError as error:
            raise TermhostError(f": {error}") from None
    raise TermhostError(_CERTIFICATE if "-cert-v01@openssh.com " in line else _NOT_A_KEY)


def _imported(text: str) -> str | None:
    try:
        return stored_form(asyncssh.import_public_key(text.encode(errors="replace") + b"\n"))
    except ValueError:
        return None
