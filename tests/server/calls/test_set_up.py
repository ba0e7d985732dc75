"""A caller's line: init strings, parity, tty modes, and the listener's word on its keyboard."""

import pytest

from curterm import Terminal, load_entry
from termhost.calls.call import Call, TerminalInfo
from termhost.calls.initialize import initialize
from termhost.frontends.parity import Parity
from tests.support.apps import key_logger, script
from tests.support.callers import Program, RawCaller
from tests.support.entries import require_full_database
from tests.support.hosts import PASSWORD, SHELL
from tests.support.programs import require
from tests.support.vterm import VTerm

READER = script('echo go; while read -r line; do echo "[$line]"; done')


def init_of(term, is_modern=False):
    terminal = Terminal(load_entry(term), -1, size=(0, 0), baud=0)
    initialize(terminal, is_modern=is_modern)
    return b"".join(piece for piece in terminal.take() if isinstance(piece, bytes))


def with_parity(data, odd=False):
    return bytes(byte | ((bin(byte).count("1") + odd) % 2) << 7 for byte in data)


class EvenCaller(RawCaller):
    """Seven bits and even parity. `wrong` counts the bytes that came without it."""

    wrong = 0

    def type(self, keys):
        super().type(with_parity(keys.encode()))

    def _show(self, data):
        plain = bytes(byte & 0x7F for byte in data)
        self.wrong += sum(a != b for a, b in zip(data, with_parity(plain), strict=True))
        super()._show(plain)


class HalfDuplexCaller(RawCaller):
    def type(self, keys):
        self.screen.feed(keys.encode())
        super().type(keys)


@pytest.mark.parametrize("term", ["vt220", "vt320", "vt420", "wy60", "tvi950", "hp2621", "att4410"])
def test_a_terminal_gets_what_tput_init_sends(term):
    require_full_database()
    tput = Program([require("tput", "ncurses-bin"), "init"], term=term, size=(0, 0))
    tput.screen = VTerm()
    tput.exit_status()
    tput.hang_up()
    assert init_of(term).replace(b"\r", b"") == tput.received.replace(b"\0", b"").replace(
        b"\r", b""
    )
    assert init_of(term)


@pytest.mark.parametrize("term", ["xterm-256color", "rxvt-unicode", "vte-256color", "putty"])
def test_an_emulator_keeps_its_screen_and_its_cursor(term):
    require_full_database()
    screen, sent = VTerm(), init_of(term, is_modern=True)
    screen.feed(b"earlier\r\n\x1b[4h" + sent + b"ab\rc")
    assert screen.text.split() == ["earlier", "cb"]
    assert b"?3" not in sent and b";3;" not in sent


@pytest.mark.parametrize(
    ("lines", "sent"),
    [
        ([with_parity(b"ada\r")], with_parity(b"ok!")),
        ([with_parity(b"bob\r", odd=True)], with_parity(b"ok!", odd=True)),
        ([b"\xe1\xe4\xe1\x8d" + b"ada\r"], b"ok!"),
        ([b"\xe1\xe2\xe3\x8d"], b"\xef\xeb\xa1"),
        ([b"\x8d", b"a\xff\x01\r"], b"ok!"),
    ],
)
def test_parity_is_judged_by_whole_lines(lines, sent):
    parity = Parity(Call(None, TerminalInfo(term="vt100")), None)
    typed = b"".join(lines)
    assert b"".join(parity.incoming(bytes([byte])) for byte in typed).isascii()
    assert parity.outgoing(b"ok!") == sent


@pytest.mark.parametrize(("term", "declared"), [("xterm", None), ("vt100", "none")])
def test_a_line_of_eight_bits_keeps_them(term, declared):
    parity = Parity(Call(None, TerminalInfo(term=term)), declared)
    assert parity.incoming(b"\xe1\xe4\xe1\x8d") == b"\xe1\xe4\xe1\x8d"


def test_what_a_listener_says_of_its_terminal(serve):
    require_full_database()
    listeners = {
        "login": {"term": "vt100", "app": "read"},
        "even": {"term": "vt100", "app": "read", "login": False, "parity": "even"},
        "vt220": {"term": "vt220", "app": "keys", "login": False},
        "bare": {"term": "vt220", "app": "keys", "login": False, "init": False, "ctrl_h": "left"},
        "backspace": {"term": "adm3a", "app": "read", "login": False, "ctrl_h": "backspace"},
        "capitals": {"term": "vt100", "app": "read", "login": False, "uppercase": True},
        "half": {"term": "adm3a", "app": "read", "local_echo": True},
        "paper": {"term": "tty33", "app": "read", "login": False, "local_echo": True},
    }
    case = script('echo go; read -r line; [ "$line" = "aB\\\\" ] && echo right; exec cat')
    listeners["capitals"]["app"] = "case"
    host = serve(
        apps={"read": READER, "keys": key_logger(), "case": case},
        listen=[{"protocol": "raw", **each} for each in listeners.values()],
    )
    port = dict(zip(listeners, host.ports, strict=True))

    noisy = host.raw(port["login"], term="vt100").expect("login:")
    noisy.type(b"x\x03\xfe\x04" * 8)
    noisy.until(lambda: noisy.received.count(b"login:") == 17)
    noisy.log_in("bob", PASSWORD).expect("go")

    noticed = host.keep(EvenCaller(port["login"], "vt100"))
    noticed.answer("login:", "ada")
    noticed.expect("Password:").wrong = 0
    noticed.answer("Password:", PASSWORD)
    for caller in (noticed, host.keep(EvenCaller(port["even"], "vt100"))):
        caller.expect("go").type("parity\r\n")
        assert caller.expect("[parity]").wrong == 0
        assert "[]" not in caller.text

    eight_bit = host.raw(port["vt220"], term="vt220").expect("typed:")
    assert eight_bit.received.startswith(init_of("vt220"))
    eight_bit.type(b"\x9bA\x8fP\x9b17~")
    eight_bit.expect("typed:^[[A^[OP^[[17~")

    bare = host.raw(port["bare"], term="vt220").expect("typed:")
    assert load_entry("vt220").strings["is2"] not in bare.received
    bare.type("\b\x7f")
    bare.expect(r"typed:^[[D\x7f")

    rubbing = host.raw(port["backspace"], term="adm3a").expect("go")
    rubbing.type("ax\bb\r")
    rubbing.expect("[ab]")

    capitals = host.raw(port["capitals"], term="vt100").expect("GO")
    capitals.type("A\\B\\\\\r")
    capitals.expect("RIGHT")

    half = host.keep(HalfDuplexCaller(port["half"], "adm3a")).expect("login:")
    half.type("bob")
    half.type("\r")
    assert "login: bob\n" in half.expect("Password:").text
    half.type(PASSWORD + "\r")
    for caller in (half, host.keep(HalfDuplexCaller(port["paper"], "tty33"))):
        caller.expect("go").type("once")
        caller.type("\r")
        assert caller.expect("[once]").text.count("once") == 2


def test_an_ssh_callers_tty_modes_count(serve):
    host = serve(apps={"read": READER, "sh": SHELL})

    def call(app, settings):
        ssh = host.ssh_command("ada", app, options=["RequestTTY=yes"])
        return host.keep(Program(["sh", "-c", f'stty {settings}; exec "$@"', "sh", *ssh]))

    caller = call("read", "erase ^H kill ^X").expect("go")
    caller.type("no\x18ax\bb\r")
    caller.expect("[ab]")

    caller = call("sh", "erase ^H intr ^? -ixon").expect("ready>")
    caller.type("stty -a | grep -o .ixon; echo up$?; sleep 99\r")
    caller.expect("-ixon", "up0").type("\x7f")
    caller.until(lambda: caller.cursor_line.rstrip() == "ready>")
