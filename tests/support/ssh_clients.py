"""SSH clients with no terminal: OpenSSH's in batch mode, and one that a test can script."""

import subprocess

from termhost.util.ssh_library import asyncssh
from tests.support.waiting import PATIENCE


def run_ssh(host, *words, flags=(), **how):
    program, *arguments = host.ssh_command(*words, **how)
    return subprocess.run(
        [program, "-oBatchMode=yes", *flags, *arguments],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )


def connect(host, user="ada", **options):
    defaults = {"client_keys": [host.key], "known_hosts": None, "agent_path": None, "config": None}
    return asyncssh.connect("127.0.0.1", host.port("ssh"), username=user, **defaults | options)
