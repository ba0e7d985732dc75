"""Keys and certificates as OpenSSH makes them."""

import subprocess

from tests.support.programs import require


def keygen(*arguments):
    command = [require("ssh-keygen", "openssh-client"), "-q", *map(str, arguments)]
    return subprocess.check_output(command, text=True, stdin=subprocess.DEVNULL)


def public(key):
    """`algorithm base64`, from beside the private `key`."""
    return " ".join(key.with_suffix(".pub").read_text().split()[:2])


def certify(key, authority, *options):
    """Sign `key`, whose certificate ssh then finds beside it."""
    keygen("-s", authority, "-I", "test", *options, key.with_suffix(".pub"))
    return key
