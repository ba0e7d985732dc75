"""Clients other than OpenSSH's and inetutils', each run on a PTY against one server."""

import socket
import sys

import paramiko
import pytest

from tests.support.apps import script
from tests.support.callers import Caller, Program
from tests.support.hosts import PASSWORD, SHELL, Host
from tests.support.programs import require
from tests.support.waiting import PATIENCE

LOCAL = "127.0.0.1"
USERS = ["dbclient", "plink", "paramiko", "busybox", "kermit", "tintin", "tinyfugue"]
STEP_DOWN = r"printf 'alpha\nbravo\n'; read _; printf '\033[1;4HX\033[2;5HY'; cat"


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    listeners = [
        {"protocol": "ssh", "app": "sh"},
        {"protocol": "telnet", "app": "sh"},
        {"protocol": "telnet", "app": "step", "login": False},
    ]
    apps = {"sh": SHELL, "step": script("stty -echo; " + STEP_DOWN)}
    host = Host(tmp_path_factory.mktemp("real"), apps=apps, listen=listeners)
    try:
        yield host.add_user(*USERS).start()
    finally:
        host.close()


def run(host, *command, **environment):
    return host.keep(Program(command, env={"HOME": str(host.folder), **environment}))


def dbclient(host):
    program = require("dbclient", "dropbear-bin")
    place = "-p", host.port("ssh"), f"dbclient@{LOCAL}"
    return run(host, program, "-y", "-y", *place, DROPBEAR_PASSWORD=PASSWORD)


def plink(host):
    key = paramiko.Ed25519Key.from_private_key_file(host.state / "ssh_host_ed25519_key")
    options = "-batch", "-no-antispoof", "-t", "-hostkey", key.fingerprint, "-pw", PASSWORD
    place = "-P", host.port("ssh"), f"plink@{LOCAL}"
    return run(host, require("plink", "putty-tools"), *options, *place)


class Paramiko(Caller):
    def __init__(self, host):
        self._ssh = paramiko.Transport((LOCAL, host.port("ssh")))
        self._ssh.connect(username="paramiko", password=PASSWORD)
        self._channel = self._ssh.open_session()
        self._channel.get_pty("xterm-256color")
        self._channel.invoke_shell()
        super().__init__(None, "xterm-256color", (24, 80))
        host.keep(self)

    def type(self, keys):
        self._channel.sendall(keys)

    def read(self, seconds=0):
        self._channel.settimeout(seconds)
        try:
            self._show(self._channel.recv(1 << 16))
        except TimeoutError:
            return False
        return True

    def resize(self, lines, columns):
        self.screen.resize(lines, columns)
        self._channel.resize_pty(columns, lines)

    def hang_up(self):
        self._ssh.close()


def log_in(caller, user):
    caller.expect("login:").type(user + "\r")
    caller.expect("Password:").type(PASSWORD + "\r")
    return caller


def busybox(host):
    command = require("busybox", "busybox"), "telnet", LOCAL, host.port("telnet")
    return log_in(run(host, *command), "busybox")


def kermit(host):
    commands = f"set host {LOCAL} {host.port('telnet')} /telnet, connect"
    return log_in(run(host, require("kermit", "ckermit"), "-Y", "-C", commands), "kermit")


def start_tintin(host, port):
    startup = host.folder / "tintin"
    startup.write_text(f"#session host {LOCAL} {port}\n")
    return run(host, require("tt++", "tintin++"), "-G", startup)


def tintin(host):
    return log_in(start_tintin(host, host.port("telnet")), "tintin")


def start_telnetlib3(host, port):
    return run(host, sys.executable, "-c", "import telnetlib3.client as c; c.main()", LOCAL, port)


@pytest.mark.parametrize("client", [dbclient, plink, Paramiko, busybox, kermit, tintin])
def test_a_client_logs_in_types_resizes_and_resumes(host, client):
    caller = client(host).expect("ready>")
    caller.type("kept=$((6*7)); echo ${kept}nd; stty size\r")
    caller.expect("42nd", "24 80")
    if client is not busybox:  # It reports its size only once.
        caller.type("until [ \"$(stty size)\" = '30 90' ]; do sleep .05; done; echo ${kept}x\r")
        caller.expect("done").resize(30, 90)
        caller.expect("42x")
    caller.hang_up()

    again = client(host).expect("42nd")
    again.type("echo again$kept\r")
    again.expect("again42")


@pytest.mark.parametrize("start", [start_tintin, start_telnetlib3])
def test_a_client_that_shows_lf_as_cr_lf_gets_the_right_picture(host, start):
    caller = start(host, host.ports[2]).expect("alpha", "bravo")
    caller.type("\r")
    caller.expect("alpXa\nbravY")


def test_tinyfugue_shows_each_prompt_without_waiting_for_more(host):
    # Without this, it takes any unfinished line for a prompt once it has waited a while.
    startup = host.folder / "tinyfugue"
    startup.write_text(f"/def -ip9 -hCONNECT = /set lp=off\n/connect {LOCAL} {host.ports[1]}\n")
    caller = log_in(run(host, require("tf5", "tf5"), "-n", f"-f{startup}"), "tinyfugue")
    caller.expect("ready>").type("echo $((6*7))nd\r")
    caller.expect("42nd")


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        (b"SSH-1.5-old\r\n", "Unsupported SSH version"),
        (b"SSH-2.0-shy\r\n", "Connection lost"),
        (b"SSH-2.0-odd\r\n\0\0\0\x0c\x0a\x1e" + bytes(10), "Key exchange not in progress"),
    ],
)
def test_any_failed_handshake_is_logged_with_its_cause(host, sent, cause):
    with socket.create_connection((LOCAL, host.port("ssh")), PATIENCE) as link:
        link.sendall(sent)
        link.shutdown(socket.SHUT_WR)
        while link.recv(4096):
            pass
    host.await_event("handshake-failed", cause=cause)
