"""The page, in one Chromium and on one server."""

import contextlib
import signal

import pytest

from termhost.frontends.web.files import NO_XTERM, has_xterm
from tests.support.browser import CTRL, SHIFT, Browser, Tab
from tests.support.hosts import PASSWORD, SHELL, Host
from tests.support.programs import require
from tests.support.waiting import until

pytestmark = pytest.mark.skipif(not has_xterm(), reason=NO_XTERM)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with contextlib.closing(Browser(tmp_path_factory.mktemp("chromium"))) as browser:
        yield browser


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    nano = {"command": [require("nano", "nano"), "--ignorercfiles"], "watch": True}
    listen = [{"protocol": "web"}, {"protocol": "ssh"}]
    listen += [{"protocol": "web", "user": "bob", "app": "sh"}]
    folder = tmp_path_factory.mktemp("web") / "host"
    apps, auth = {"nano": nano, "sh": SHELL}, {"anonymous_watching": True}
    with contextlib.closing(Host(folder, listen=listen, apps=apps, auth=auth)) as host:
        yield host.add_user("ada").start()


@pytest.fixture
def visit(browser):
    tabs = []

    def visit(port, path="/", **device):
        tabs.append(Tab(browser, f"http://127.0.0.1:{port}{path}", **device))
        return tabs[-1]

    yield visit
    for tab in tabs:
        tab.close()
        assert tab.complaints == []


def test_a_session_goes_between_browser_and_ssh_and_outlasts_the_server(host, visit):
    tab = visit(host.ports[0], "/prefix/")
    tab.expect("login:").type("ada\r").expect("Password:").type(f"{PASSWORD}\r")
    tab.expect("Welcome, ada").type("\r").expect("GNU nano").type("from a browser, é")
    tab.expect("from a browser, é")

    ssh = host.ssh("ada", "nano").expect("from a browser, é")
    ssh.type(" and ssh")
    ssh.expect("and ssh").hang_up()
    tab.expect("Another call has taken this session").type("\r").expect("é and ssh")

    host.stop(signal.SIGKILL)
    tab.expect("Reconnecting", "é and ssh")
    host.start()
    host.await_event("attach", count=4)
    tab.expect("Connected", "é and ssh").type(", again").expect("ssh, again")

    tab.ask("Page.reload")
    host.await_event("attach", count=5)
    tab.expect("GNU nano", "ssh, again")

    watcher = visit(host.ports[0], "/watch/ada").expect("ssh, again")
    tab.type(", watched")
    assert "Log out" not in watcher.expect("again, watched").text

    tab.click("#logout")
    assert "watched" not in tab.expect("login:").text


def test_a_page_of_another_origin_is_refused(host, visit):
    other = visit(host.ports[2], "/no-such-page").expect("There is no such page")
    other.ask("Page.setBypassCSP", enabled=True)
    other.ask("Page.navigate", url=f"http://127.0.0.1:{host.ports[2]}/nor-this")
    until(lambda: other.evaluate("location.pathname") == "/nor-this")
    call = """new Promise((done) => Object.assign(new WebSocket("ws://127.0.0.1:%d/call"),
        {onopen: () => done("open"), onerror: () => done("refused")}))"""
    assert [other.evaluate(call % host.ports[n]) for n in (2, 0)] == ["open", "refused"]
    host.await_event("refused", limit="origins")


def test_size_title_history_clipboard_and_a_phones_keys(host, visit):
    tab = visit(host.ports[2], size=(390, 700), phone=True).expect("ready>")
    lines, columns = tab.evaluate("terminal.rows"), tab.evaluate("terminal.cols")
    assert columns >= 80
    tab.type("stty size\r").expect(f"{lines} {columns}")
    tab.resize(900, 400, phone=True)
    until(lambda: tab.evaluate("terminal.rows") < 24)
    size = tab.evaluate("`${terminal.rows} ${terminal.cols}`")
    until(lambda: size in tab.type("stty size\r").text)

    tab.type("printf '\\033]2;<b>mine</b>\\7'; seq 1000 1099; cat -vT\r").expect("1098\n1099")
    until(lambda: tab.evaluate("document.title") == "<b>mine</b>")
    for kind, points in [("Start", [20]), ("Move", [150]), ("Move", [290]), ("End", [])]:
        touches = [{"x": 200, "y": y} for y in points]
        tab.ask("Input.dispatchTouchEvent", type=f"touch{kind}", touchPoints=touches)
    tab.expect("1075")

    for button in ("[data-key=Escape]", "[data-key=Tab]", "[data-key=Up]", "#ctrl"):
        tab.click(button)
    tab.type("a").type("a\r").expect("^[^I^[[A^Aa")

    tab.evaluate("terminal.select(0, terminal.buffer.active.baseY + terminal.rows - 4, 4)")
    tab.press("c", 67, CTRL)
    tab.type("<")
    tab.press("V", 86, CTRL | SHIFT)
    tab.type(">").expect("<1099>").press("c", 67, CTRL)


def test_an_apps_link_shows_its_address_and_opens_only_on_the_web(host, visit):
    tab = visit(host.ports[2]).expect("ready>")
    links = r"\033]8;;%s\7<i>%s</i>\033]8;;\7\n"
    tab.type(f"clear; printf '{links}' javascript:1 one http://127.0.0.1/b two\r")
    tab.expect("<i>one</i>", "<i>two</i>")
    tab.evaluate("asked = []; confirm = open = (text) => asked.push(text)")

    def click_both():
        for y in (12, 32):
            tab.click_at(x=30, y=y)
        return tab.evaluate("asked.join('|')")

    assert until(click_both) == "Open this address?\n\nhttp://127.0.0.1/b|http://127.0.0.1/b"
