"""The habits of real clients, each played against a running server."""

import socket
import ssl
import subprocess
import time

import pytest

from tests.support.apps import key_logger, script
from tests.support.hosts import PASSWORD, Host
from tests.support.programs import require
from tests.support.telnet import ENVIRON, IAC, TTYPE, TelnetCaller
from tests.support.waiting import PATIENCE

PICTURE = r"\033[38;2;255;128;0m┌─┐\033[m café"
APPS = {
    "keys": key_logger(),
    "picture": script(f"printf '{PICTURE}'; cat"),
    "size": script("trap 'stty size' WINCH; stty size; while :; do sleep .05; done"),
    "dos": script(r"printf '\332\304\277 caf\202'; head -c2 | od -An -tx1; cat", encoding="cp437"),
}
LISTENERS = {
    **{app: {"protocol": "telnet", "app": app, "login": False} for app in APPS},
    "login": {"protocol": "telnet", "app": "picture"},
    "ssh": {"protocol": "ssh", "login": False},
    "raw": {"protocol": "raw", "app": "keys", "login": False},
    "fixed": {"protocol": "telnet", "app": "size", "login": False, "term": "vt52", "size": "40x12"},
    "latin": {"protocol": "telnet", "app": "picture", "login": False, "charset": "ISO-8859-1"},
    "flow": {"protocol": "telnet", "app": "keys", "login": False, "flow_control": True},
    "slow": {"protocol": "raw", "app": "keys", "login": False, "term": "vt100", "baud": 300},
}


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    host = Host(tmp_path_factory.mktemp("clients"), apps=APPS, listen=list(LISTENERS.values()))
    try:
        yield host.add_user("ada").start()
    finally:
        host.close()


@pytest.fixture
def port(host):
    yield dict(zip(LISTENERS, host.ports, strict=True))
    for caller in host.callers:
        caller.hang_up()


@pytest.fixture
def call(host, port):
    return lambda name, *terminal, **habits: host.keep(
        TelnetCaller(port[name], *terminal, **habits)
    )


def test_a_type_the_host_lacks_gets_the_nearest_silently(host, port):
    caller = host.ssh("anyone", "picture", term="xterm-ghostty").expect("┌─┐ café")
    assert b"Which terminal" not in caller.received


def test_windows_telnet_gets_ansi_and_is_never_asked_for_user(call):
    types = ["ANSI", "VT100", "VT52", "VTNT"]
    caller = call("picture", "ansi", types=types, environment={"USER": "ada"})
    caller.until(lambda: "┌─┐".encode("cp437") in caller.received)
    assert caller.named[-1] == "ANSI"
    (asked,) = (question for question in caller.questions if question.startswith(ENVIRON))
    assert b"LANG" in asked
    assert b"USER" not in asked


def test_mudlet_gets_utf8_and_true_colour(call):
    caller = call("picture", types=["MUDLET", "ANSI-TRUECOLOR", "MTTS 2349"]).expect("┌─┐ café")
    assert caller.screen.window().rows[0].styles[0].fg == 1 << 24 | 0xFF8000


@pytest.mark.parametrize("term", ["syncterm", "ansi-bbs", "pcansi"])
def test_bbs_terminals_get_cp437(call, term):
    caller = call("picture", term)
    caller.until(lambda: all(part.encode("cp437") in caller.received for part in ("┌─┐", "café")))


def test_a_terminal_with_no_line_drawing_gets_ascii(call):
    call("picture", "adm3a").expect("+-+ cafe")


def test_the_charset_comes_from_charset_the_locale_or_the_listener(call):
    for caller, expected in [
        (call("picture", "vt220", charset="UTF-8"), "café".encode()),
        (call("picture", "vt220", environment={"LANG": "fr_FR.UTF-8"}), "café".encode()),
        (call("picture", "vt220"), b"cafe"),
        (call("latin", charset="UTF-8"), "café".encode("latin-1")),
    ]:
        caller.until(lambda: expected in caller.received)  # noqa: B023


def test_an_app_in_cp437_is_translated_both_ways(call):
    caller = call("dos").expect("┌─┐ café")
    caller.type("é\r")
    caller.expect("82 0a")


def test_the_listeners_type_and_size_win(call):
    caller = call("fixed", "vt52", types=["XTERM"], window=(50, 132)).expect("12 40")
    assert b"\x1b[" not in caller.received


def test_zimodem_gets_a_plain_prompt_and_a_picker_and_is_not_polled(call):
    caller = call("login", "adm3a", types=["Zimodem"]).expect("login:")
    assert caller.received.replace(b"\0", b"").decode("ascii").strip().isprintable()
    caller.log_in("ada", PASSWORD)
    caller.answer("Terminal [dumb]:", "nonesuch")
    caller.answer("Terminal [dumb]:", "ADM-3A")
    caller.expect("+-+ cafe")
    assert sum(question.startswith(TTYPE) for question in caller.questions) == 2


def test_answers_that_come_late_still_count(call):
    caller = call("size", "vt52", (20, 70), mute=True).expect("Which terminal")
    caller.speak_up()
    caller.expect("20 70")


def test_a_terminal_that_answers_the_probe_is_not_asked(host, port):
    caller = host.raw(port["raw"]).expect("typed:")
    caller.type("x")
    caller.until(lambda: caller.text.strip() == "typed:x")


def test_enter_is_one_key_however_it_is_sent(call):
    caller = call("keys").expect("typed:")
    caller.type(b"a\r\0b\r\nc\rd\r")
    caller.expect(r"a\rb\rc\rd\r").type(b"\0e")
    caller.expect(r"a\rb\rc\rd\re")


def test_a_size_of_zero_is_the_entrys_and_255_is_255(call):
    caller = call("size", window=(0, 0)).expect("24 80")
    caller.report_size(20, 255)
    caller.expect("20 255").report_size(60000, 60000)
    caller.until(lambda: b"200 500" in caller.received)


def test_bytes_that_are_not_utf8_and_late_replies_do_no_harm(call):
    caller = call("keys").expect("typed:")
    caller.type(b"a\xc3" + IAC + IAC + b"b\x1b[?62;22cc")
    caller.find(r"typed:a(\\xef\\xbf\\xbd)*bc\n")


def test_a_lone_escape_arrives_and_a_slow_arrow_stays_whole(host, port, call):
    fast = call("keys").expect("typed:")
    fast.type(b"\x1b")
    fast.expect("typed:^[")

    slow = host.raw(port["slow"], term="vt100").expect("typed:")
    for byte in b"\x1bOA":
        slow.type(bytes([byte]))
        time.sleep(10 / 300)  # The line's own slowness, which is what is being tested.
    slow.expect("typed:^[[A")


def test_xoff_stops_output_and_the_app_sees_neither_it_nor_xon(host, call):
    caller = call("flow", "vt220").expect("typed:")
    caller.type(b"\x13held")
    session = host.events("attach")[-1]["session"]
    while "held" not in host.run("dump", session, "--format", "text").stdout:
        pass
    while caller.read():
        pass
    assert "held" not in caller.text
    caller.type(b"\x11!")
    caller.expect("typed:held!")


def test_only_what_the_entry_offers_is_sent(serve):
    modes = r"\033[?1000h\033[?2004h\033[?1004h\033[5 q\033]0;title\007\033]52;c;aGk=\007done"
    host = serve(apps={"app": script(f"printf '{modes}'; cat")})
    for term in ("adm3a", "vt100", "xterm-256color"):
        caller = host.ssh(term=term).expect("done")
        caller.type("typed")
        received = bytes(caller.expect("typed").received)
        assert (b"1000" in received) == (b"title" in received) == term.startswith("xterm")
        assert b"aGk=" not in received


def test_a_reported_speed_pads_and_a_teletype_gets_lines(call):
    def padding(**habits):
        caller = call("picture", "adm5", **habits).expect("cafe")
        return caller.received.replace(b"\r\0", b"").count(0)

    assert padding(speed=19200) > padding() == 0
    for term in ("dumb", "tty33"):
        caller = call("keys", term).expect("typed:")
        caller.type("hello")
        caller.expect("typed:hello")


def test_telnet_over_tls(make_host, tmp_path):
    openssl = require("openssl", "openssl")
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=localhost".split()  # noqa: SIM905
    subprocess.run([openssl, *request, "-out", certificate, "-keyout", key], check=True)
    listener = {"protocol": "telnet", "tls_certificate": certificate, "tls_key": key}
    host = make_host(listen=[listener]).add_user("ada").start()

    with socket.create_connection(("127.0.0.1", host.port("telnet"))) as plain:
        plain.sendall(b"ada\r\n" * 10)
        host.await_event("handshake-failed")
    context = ssl.create_default_context(cafile=certificate)
    link = context.wrap_socket(
        socket.create_connection(("127.0.0.1", host.port("telnet")), PATIENCE),
        server_hostname="localhost",
    )
    with link:
        link.sendall(f"ada\r\n{PASSWORD}\r\nvt100\r\necho $((6*7))th\r\n".encode())
        received = b""
        while b"42th" not in received:
            received += (data := link.recv(4096))
            assert data
