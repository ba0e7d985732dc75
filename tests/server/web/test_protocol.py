"""The web listener's requests, messages and tokens, with no browser."""

import contextlib
import gzip
import socket
import sqlite3
import ssl
import subprocess
import sys

import pytest
import websocket

import termhost
from termhost.config import Listener
from termhost.frontends.web.call import MAX_MESSAGE_BYTES
from termhost.frontends.web.files import NO_XTERM, has_xterm
from termhost.frontends.web.headers import forwarded_address, is_own_host
from termhost.store.tokens import digest
from tests.support.embedded import embedded
from tests.support.hosts import PASSWORD, SHELL, Host
from tests.support.programs import require
from tests.support.waiting import PATIENCE, until
from tests.support.web import WebCaller, request

PLAIN, PROXIED, TLS, CLOSED = range(4)
SITE = "https://example.org"


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    folder = tmp_path_factory.mktemp("web")
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    making = ["req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=localhost"]
    subprocess.run([require("openssl", "openssl"), *making, "-out", certificate, "-keyout", key])
    proxied = {"proxy_from": ["127.0.0.1"], "allow_from": ["192.0.2.0/24"]}
    listen = [
        {},
        {**proxied, "origins": [f"{SITE}:443/"]},
        {"tls_certificate": certificate, "tls_key": key},
        {"allow_from": []},
    ]
    host = Host(
        folder / "host",
        listen=[{"protocol": "web", **each} for each in listen],
        apps={"sh": {**SHELL, "watch": True, "record": True}, "yes": {"command": ["yes"]}},
        auth={"guests": True},
        limits={"connections_per_address": 2},
        workers=2,
    )
    with contextlib.closing(host):
        yield host.add_user("ada", "bob", "cy", "dee", "eve", "flo").start()


@pytest.fixture
def call(host):
    return lambda which=PLAIN, **fields: host.keep(WebCaller(host.ports[which], **fields))


def logged_in(call, user, **fields):
    caller = call(**fields).log_in(user, PASSWORD).expect(f"Welcome, {user}")
    return caller, caller.told("token")


def refusal(call, *arguments, **options):
    with pytest.raises(websocket.WebSocketBadStatusException) as caught:
        call(*arguments, options=options)
    return caught.value.status_code


@pytest.mark.skipif(not has_xterm(), reason=NO_XTERM)
def test_the_page_and_its_files_are_served_under_any_prefix(host):
    port = host.ports[PLAIN]
    for path, root in {"/": ".", "/a/watch": ".", "/watch/call": "..", "/a/replay/1": ".."}.items():
        status, page, headers = request(port, path)
        assert (status, f'src="{root}/terminal.js"'.encode() in page) == (200, True)
        assert "default-src 'none'; script-src 'self';" in headers["Content-Security-Policy"]
    _, script, headers = request(port, "/a/terminal.js")
    assert gzip.decompress(request(port, "/terminal.js", Accept_Encoding="gzip")[1]) == script
    assert request(port, "/terminal.js", If_None_Match=headers["ETag"])[0] == 304
    for path in ("/metrics", "/../files.py", "/xterm/lock.sha256", "/%2e%2e%2ffiles.py"):
        assert request(port, path)[0] == 404
    assert request(port, method="PUT")[0] == 405


def test_other_names_origins_and_addresses_are_refused(host, call):
    port = host.ports[PLAIN]
    assert request(port, Host=f"rebound.example:{port}")[0] == 403
    assert refusal(call, host="rebound.example", origin="http://rebound.example") == 403
    for origin in (SITE, "null", "http://127.0.0.1", f"https://127.0.0.1:{port}"):
        assert refusal(call, origin=origin) == 403
    assert refusal(call, suppress_origin=True) == 403
    assert request(port, "/logout", "POST", Origin=SITE)[0] == 403
    status, words, _ = request(host.ports[CLOSED])
    assert (status, words.strip()) == (403, b"This port takes no calls from your address.")


@pytest.mark.parametrize(
    ("name", "is_own"),
    {
        "LOCALHOST:1": True,
        "[::1]:80": True,
        "192.0.2.1": True,
        "example.org:8443": True,
        "example.org.example": False,
        "127.0.0.1.example": False,
        "localhost@example": False,
        "": False,
    }.items(),
)
def test_which_names_are_the_listeners(name, is_own):
    listener = Listener(protocol="web", address="0.0.0.0:80", origins=[SITE])
    assert is_own_host(listener, name) == is_own


@pytest.mark.parametrize(
    ("peer", "headers", "address"),
    [
        ("192.0.2.1", ["192.0.2.2"], "192.0.2.1"),
        ("10.0.0.1", ["192.0.2.3", "192.0.2.2, 10.0.0.2"], "192.0.2.2"),
        ("10.0.0.1", ["192.0.2.3, unknown"], "10.0.0.1"),
        ("10.0.0.1", ["[2001:DB8::1]:443"], "2001:db8::1"),
        ("10.0.0.1", ["::ffff:192.0.2.2"], "192.0.2.2"),
        ("10.0.0.1", [], "10.0.0.1"),
    ],
)
def test_a_forwarded_address_counts_only_from_a_proxy(peer, headers, address):
    listener = Listener(protocol="web", address="0.0.0.0:80", proxy_from=["10.0.0.0/8"])
    assert forwarded_address(listener, peer, headers) == address


def test_a_proxys_callers_have_their_own_addresses_and_limits(host, call):
    def through_proxy(address):
        return {"host": "example.org", "origin": SITE, "header": [f"X-Forwarded-For: {address}"]}

    port = host.ports[PROXIED]
    logged_in(call, "ada", which=PROXIED, path="/play/call", options=through_proxy("192.0.2.7"))
    host.await_event("login", address="192.0.2.7", protocol="web")
    call(PROXIED, options=through_proxy("192.0.2.7")).expect("login:")
    assert refusal(call, PROXIED, **through_proxy("192.0.2.7")) == 503
    assert refusal(call, PROXIED, **through_proxy("192.0.2.8, 198.51.100.1")) == 403
    assert request(port, source="127.0.0.2", X_Forwarded_For="192.0.2.8")[0] == 403

    link = socket.create_connection(("127.0.0.1", port), PATIENCE)
    link.sendall(b"PROXY TCP4 192.0.2.9 127.0.0.1 1 2\r\n")
    logged_in(call, "ada", which=PROXIED, options={**through_proxy("192.0.2.1"), "socket": link})
    host.await_event("login", address="192.0.2.9")


def test_it_works_under_tls(call):
    options = {"sslopt": {"cert_reqs": ssl.CERT_NONE}}
    logged_in(call, "ada", which=TLS, scheme="wss", options=options)


def test_bad_requests_and_messages_end_only_their_own_connection(host, call):
    for garbage in (b"\x16\x03\x01junk\r\n\r\n", b"GET /" + b"x" * 9000 + b" HTTP/1.1\r\n\r\n"):
        with socket.create_connection(("127.0.0.1", host.ports[PLAIN]), PATIENCE) as link:
            link.sendall(garbage)
            assert b" 400 " in link.recv(100)
    for hello in ({"lines": -1}, {"link": "sh"}, {"terminal": "../x"}, {"received": 1 << 70}):
        assert "did not understand" in call(**hello).told("end")
    early = call(hello=False)
    early.type("keys before the hello")
    assert "did not understand" in early.told("end")
    long = call().expect("login:")
    long.type(b"x" * (MAX_MESSAGE_BYTES + 1))
    assert "x" * 9 not in long.until_closed().text
    call(token="no such token", lines=65535, columns=1).told("reset")
    assert "Traceback" not in host.log


def test_a_page_that_does_not_read_misses_frames(host, call):
    caller, _ = logged_in(call, "flo")
    caller.type("\r")
    flood = f"head -c 4M /dev/urandom | base64; touch {host.folder}/flooded; echo the$((1+1))end\r"
    caller.expect("ready>").type(flood)
    until((host.folder / "flooded").exists)
    assert len(caller.expect("the2end").received) < 1 << 20


def test_a_token_logs_in_again_and_the_screen_is_left_alone(host, call):
    first, token = logged_in(call, "bob")
    first.type("\r")
    first.expect("ready>").type("echo my$((1+1))words\r")
    first.expect("my2words\nready>")
    terminal = first.told("reset")
    [attached] = [each for each in host.events("attach") if each["user"] == "bob"]
    first.socket.send_close()
    first.until_closed()
    until((host.state / "sessions" / attached["session"] / "delivered.dump").exists)

    second = call(token=token, terminal=terminal, received=len(first.received))
    second.screen = first.screen
    host.await_event("attach", user="bob", screen="kept")
    second.type("echo more\r")
    second.expect("my2words\nready> echo more\nmore")
    assert b"my2words" not in second.received
    assert second.news == {"user": "bob"}

    reloaded = call(token=token, terminal="1" * 32, replaces=terminal)
    reloaded.expect("my2words")
    stored = b"".join(path.read_bytes() for path in host.state.glob("termhost.db*"))
    assert digest(token).encode() in stored
    assert token.encode() not in stored + host.log.encode()


def test_a_token_ends_with_logging_out_its_time_or_its_credential(host, call):
    def opens(token):
        return call(token=token).told("user") is not None

    port = host.ports[PLAIN]
    (out, by_button), (quitting, by_lobby), (_, old), (changing, kept), (other, changed) = (
        logged_in(call, "cy") for _ in range(5)
    )
    headers = {"Origin": f"http://127.0.0.1:{port}", "Authorization": f"Bearer {by_button}"}
    assert request(port, "/logout", "POST", **headers)[0] == 200
    quitting.type("q")
    assert quitting.until_closed().news["user"] is None
    out.expect("You have logged out").until_closed()
    with contextlib.closing(sqlite3.connect(host.state / "termhost.db")) as database, database:
        aging = "UPDATE tokens SET created = created - 7 * 86400 WHERE token_hash = ?"
        database.execute(aging, [digest(old)])
    assert list(map(opens, (by_button, by_lobby, old, changed))) == [False, False, False, True]

    changing.type("p")
    for prompt, reply in [
        ("password:", PASSWORD),
        ("a password:", "a new one"),
        ("again:", "a new one"),
    ]:
        changing.answer(prompt, reply)
    other.expect("Your password has been changed")
    assert (opens(changed), opens(kept)) == (False, True)
    host.run("user", "lock", "cy")
    assert not opens(kept)


def test_a_guest_comes_back_by_token(call):
    guest = call()
    guest.answer("login:", "guest")
    guest.answer(":", "")
    assert call(token=guest.told("token")).told("user") == guest.news["user"]


def test_links_follow_the_lobbys_rules(host, call):
    player, token = logged_in(call, "dee")
    player.type("\r")
    player.expect("ready>").type("echo on$((1+1))show\r")
    watcher = call(link="watch/Dee").log_in("eve", PASSWORD).expect("on2show")
    others = watcher.told("token")
    call(link="watch/eve", token=token).expect("has no session that you can watch")

    player.type("exit\r")
    recording = host.await_event("session-end", user="dee")["session"]
    call(link=f"replay/{recording}", token=others).expect("You have no recording")
    call(link=f"replay/{recording}", token=token).expect("on2show")


def test_a_program_serves_a_python_app_to_logins_of_its_own(tmp_path):
    async def hello(session):
        async for _ in session:
            session.window.addstr(0, 0, f"Hello, {session.user}")
            session.refresh()

    def serving():
        listen = [{"protocol": "web", "address": "127.0.0.1:0"}]
        return embedded(
            {"state_dir": state, "listen": listen},
            apps={"hello": hello},
            authenticate=lambda user, offered: offered == termhost.Password("sesame"),
        )

    def call(**fields):
        caller = WebCaller(server.running.addresses[0].port, **fields)
        stack.callback(caller.hang_up)
        return caller

    state = Host(tmp_path / "host").state
    with contextlib.ExitStack() as stack:
        with serving() as server:
            ada, bob = (call().log_in(user, "sesame").expect("Hello") for user in ("ada", "bob"))
            server.ask(server.running.revoke("bob"))
        assert "end" not in ada.until_closed().news
        with serving() as server:
            call(token=ada.news["token"]).expect("Hello, ada")
            call(token=bob.news["token"]).expect("login:")


def test_aiohttp_is_imported_only_for_a_web_listener():
    code = "import sys, termhost.cli.serve, termhost.daemon.worker; print('aiohttp' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code]) == b"False\n"
