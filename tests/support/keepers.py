"""A keeper of a test's own, and a connection to it."""

import contextlib
import os
import socket
import subprocess

from termhost.apps.keeper_client import KEEPER_COMMAND
from termhost.keeper import protocol
from termhost.util import unix
from tests.support.waiting import PATIENCE, is_running, until

ID = "00000000aa"


class Keeper:
    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        path = folder / "k.sock"
        # As under a careless parent, which would otherwise cost the keeper every exit status.
        careless = ["env", "--ignore-signal=CHLD"]
        subprocess.run([*careless, *KEEPER_COMMAND, path, "--on-demand"], check=True)
        self.link = unix.connect(path, socket.SOCK_SEQPACKET)
        self.link.settimeout(PATIENCE)
        self.folder = folder
        self.pid = self.ask("hello", version=1)["pid"]

    def ask(self, op, **fields):
        protocol.send(self.link, {"op": op, **fields})
        while "exited" in (reply := self.hear()):
            pass
        return reply

    def hear(self):
        message, fd = protocol.receive(self.link)
        if fd is not None:
            os.close(fd)
        return message

    def spawn(self, script, **changes):
        launch = {"argv": ["/bin/sh", "-c", script], "env": {}, "cwd": str(self.folder)}
        usual = {"id": ID, "label": "", "make_cwd": False, "user": None, "rlimits": {}}
        return self.ask("spawn", **{"size": [24, 80], **launch, **usual, **changes})

    def close(self):
        with contextlib.suppress(OSError), self.link:
            self.ask("stop", grace=0)
        until(lambda: not is_running(self.pid), "the keeper to leave")
