"""A real HAProxy on loopback, running deploy/haproxy.cfg with only its addresses changed."""

import re
import subprocess
from pathlib import Path

from tests.support.hosts import free_port
from tests.support.programs import require
from tests.support.waiting import PATIENCE, until

CONFIG = Path(__file__).parents[2] / "deploy" / "haproxy.cfg"


def behind_proxy(protocol):
    """A listener for the proxy to call."""
    return {"protocol": protocol, "proxy_from": ["127.0.0.1/32"]}


class HAProxy:
    """Each of the two `hosts` has [metrics], and an ssh and a telnet listener `behind_proxy`."""

    def __init__(self, folder, hosts):
        self.ssh_port, self.telnet_port = free_port(), free_port()
        self._config, self._log = folder / "haproxy.cfg", folder / "haproxy.log"
        addresses = {
            "0.0.0.0:22": f"127.0.0.1:{self.ssh_port}",
            "0.0.0.0:23": f"127.0.0.1:{self.telnet_port}",
        }
        for ip, host in zip(["192.0.2.11", "192.0.2.12"], hosts, strict=True):
            listeners = {
                d["protocol"]: d["address"] for d in host.config["listen"] if "proxy_from" in d
            }
            addresses[f"{ip}:2222"], addresses[f"{ip}:2323"] = listeners["ssh"], listeners["telnet"]
            addresses[f"{ip}:9100"] = host.config["metrics"]["address"]
        # An address that is not in the table is an error, so none leads off this machine.
        text = re.sub(r"\S+:\d+", lambda address: addresses[address[0]], CONFIG.read_text())
        self._config.write_text(text)

    def __enter__(self):
        command = [require("haproxy", "haproxy"), "-db", "-n", "200", "-f", self._config]
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                command, stdout=log, stderr=log, env={"HAPROXY_UNPRIVILEGED": "1"}
            )
        until(lambda: self._process.poll() is not None or self._is_listening(), "HAProxy")
        assert self._process.poll() is None, self.log
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.wait(PATIENCE)

    @property
    def log(self):
        return self._log.read_text()

    def await_state(self, server, state):
        """Until the checks have `server`, such as node1, as UP or DOWN. It starts as UP."""

        def latest():
            return ["UP", *re.findall(rf"Server ssh/{server} is (UP|DOWN)", self.log)][-1]

        until(lambda: latest() == state, f"{server} to be {state}")

    def _is_listening(self):
        # Not by calling, which would be passed on to a node.
        listening = f"0100007F:{self.telnet_port:04X} 00000000:0000 0A"
        return listening in Path("/proc/net/tcp").read_text()
