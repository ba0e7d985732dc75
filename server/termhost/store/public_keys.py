"""SSH public keys, in the one form in which they are stored: `algorithm base64`."""

import re

from termhost.errors import TermhostError
from termhost.util.ssh_library import asyncssh

# A key in RFC 4716 (as PuTTY saves it) or PEM form, or else one line.
_ONE_KEY = re.compile(r"^-{4,5} ?BEGIN.*?END[^\n]*|^[^#\s][^\n]*", re.MULTILINE | re.DOTALL)
_DAMAGED_BLOCK = "begins a key that is damaged somewhere from its BEGIN line to its END line"
_NOT_A_KEY = (
    "is not an SSH public key such as 'ssh-ed25519 AAAA...' "
    "(on one line, with no options before it)"
)


def stored_form(key: asyncssh.SSHKey) -> str:
    return " ".join(key.export_public_key().decode(errors="replace").split()[:2])


def parse_public_keys(text: str, source: str) -> list[str]:
    """Every key in `text`. Anything else in it but comments is an error."""
    if "PRIVATE KEY" in text or text.startswith("PuTTY-User-Key-File"):
        raise TermhostError(f"{source} is a private key; give the public one (the .pub file)")
    # Splitting also mends the no-break spaces of a key copied from a web page.
    text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
    keys = []
    for match in _ONE_KEY.finditer(text):
        try:
            keys.append(stored_form(asyncssh.import_public_key(match[0].encode() + b"\n")))
        except ValueError:
            line = text.count("\n", 0, match.start()) + 1
            problem = _DAMAGED_BLOCK if match[0].startswith("----") else _NOT_A_KEY
            raise TermhostError(f"{source}: line {line} {problem}") from None
    if not keys:
        raise TermhostError(f"{source} holds no SSH public key")
    return keys
