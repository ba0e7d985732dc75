"""A Python app is a session like any other, and what goes wrong in one stays in it."""

import asyncio
import json
import sys
import time

import pytest

import curterm
import termhost
from termhost.sessions.python.events import MAX_COMINGS_AND_GOINGS, EventQueue
from termhost.sessions.python.program import FAILED
from termhost.sessions.python.storage import MAX_STATE_BYTES
from tests.support.embedded import embedded
from tests.support.vterm import VTerm
from tests.support.waiting import until


async def raises(error):
    raise error


async def cancelled_future(session):
    future = asyncio.get_running_loop().create_future()
    future.cancel()
    await future


ORDERS = {
    "!": lambda session: raises(KeyError("boom")),
    "@": lambda session: raises(KeyboardInterrupt()),
    "#": cancelled_future,
    "$": lambda session: session.create_task(raises(ValueError("in a task"))) and None,
    "x": lambda session: sys.exit(7),
    "b": lambda session: time.sleep(0.15),
    "p": lambda session: session.print("an invoice\n"),
    "g": lambda session: session.beep(),
    "s": lambda session: session.state.update(bad={1}),
    "l": lambda session: session.state.update(bad="x" * MAX_STATE_BYTES),
}


async def probe(session):
    """Shows what it knows. Digits go into its state, and other keys are `ORDERS`."""
    window, seen = session.window, []
    session.state["runs"] = session.state.get("runs", 0) + 1
    session.state.setdefault("found", []).append(window.text.split("\n")[0])
    async for event in session:
        if not isinstance(event, curterm.Text):
            seen.append(type(event).__name__)
        for key in getattr(event, "text", ""):
            if key == "q":
                window.addstr(5, 0, "Goodbye")
                return 3
            if key.isdigit():
                session.state["digits"] = session.state.get("digits", "") + key
            elif waiting := ORDERS[key](session):
                await waiting
        terminal = session.terminal
        assert curterm.cur_term is terminal
        window.erase()
        window.addstr(0, 0, f"{session.user} typed [{session.state.get('digits', '')}]")
        window.addstr(1, 0, f"on {terminal and terminal.name} at {window.lines}x{window.columns}")
        window.addstr(2, 0, f"run {session.state['runs']}: {' '.join(seen)}.")
        window.addstr(3, 0, f"found {session.state['found'][-1]!r}")
        session.refresh()
    return 0


def raw(user, term="xterm-256color", **keys):
    return {"protocol": "raw", "user": user, "term": term, **keys}


def test_lobby_resume_watching_recording_printing_and_restart(make_host, logged):
    host = make_host(
        apps={
            "probe": {
                "python": "given:to_serve",
                "watch": True,
                "record": True,
                "title": "The probe",
            }
        },
        listen=[
            raw("ada"),
            raw("ada", "vt52", app="probe", size="60x20"),
            raw("ada", "vt220", app="probe"),
            {"protocol": "ssh"},
        ],
    )
    host.add_user("bob")
    apps = {"probe": probe, "other": probe}
    with embedded(host.config_file, apps=apps) as server:
        lobby = host.raw().expect("The probe", "other")
        lobby.type("1")
        lobby.expect("ada typed []", "on xterm-256color at 24x80", "run 1: Attach.")
        watcher = host.ssh("bob", "watch", "ada").expect("ada typed []")
        lobby.type("12g")
        lobby.expect("[12]").until(lambda: b"\a" in lobby.received)
        watcher.expect("[12]").hang_up()
        lobby.hang_up()
        until(lambda: logged("detach"))

        vt52 = host.raw(host.ports[1], term="vt52", size=(20, 60))
        vt52.expect("[12]", "on vt52 at 20x60", "run 1: Attach Detach Resize Attach.")
        vt52.type("p3")
        vt52.expect("[123]", "no printer")
        (session,) = server.sessions()
        assert (session.user, session.app, session.term) == ("ada", "probe", "vt52")
    vt52.until_closed()
    assert not (host.state / "run" / "keeper.sock").exists()

    with embedded(host.config_file, apps=apps) as server:
        vt220 = host.raw(host.ports[2], term="vt220")
        vt220.expect("[123]", "run 2: Resize Attach.", "found 'ada typed [123]'")
        vt220.until(lambda: b"\x1b[5ian invoice\r\n" in vt220.received)
        vt220.type("4")
        vt220.expect("[1234]")
        server.ask(server.running.kill(session.id))
        vt220.until_closed()
        assert server.sessions() == []
        for unknown in (session.id, "no/such"):
            with pytest.raises(termhost.TermhostError, match="there is no session"):
                server.ask(server.running.kill(unknown))

    _, *events = (host.state / "recordings" / f"{session.id}.cast").read_text().splitlines()
    replay = VTerm(24, 80)
    replay.feed("".join(data for _, kind, data in map(json.loads, events) if kind == "o").encode())
    assert replay.text.startswith("ada typed [1234]\non vt220 at 24x80")
    assert list((host.state / "sessions").iterdir()) == []


def test_however_an_app_ends_only_its_session_does(make_host, logged, caplog):
    host = make_host(apps={}, listen=[raw("ada"), raw("bob")])
    with embedded(host.config_file, apps={"probe": probe}) as server:
        bystander = host.raw(host.ports[1]).expect("bob typed []")
        endings = {"!": 1, "@": 1, "#": 1, "$": 1, "x": 7, "q": 3}
        for key, status in endings.items():
            caller = host.raw().expect("ada typed []")
            caller.type(key)
            caller.until_closed()
            assert (FAILED in caller.text) == (status == 1)
            assert ("Goodbye" in caller.text) == (key == "q")
            assert logged("session-end")[-1]["cause"] == f"its program exited with status {status}"
        assert [each["app"] for each in logged("app-failed")] == ["probe"] * 4
        assert "app-failed user=ada app=probe" in caplog.text
        assert "KeyError: 'boom'" in caplog.text

        bystander.type("b5")
        bystander.expect("[5]")
        (session,) = server.sessions()
        (blocking,) = [each for each in logged("app-blocking") if each["session"] == session.id]
        assert blocking["app"] == "probe"
        assert blocking["seconds"] >= 0.15


@pytest.mark.parametrize(("key", "cause"), [("s", "not JSON serializable"), ("l", "larger than")])
def test_a_state_that_cannot_be_saved_leaves_the_last_that_could(make_host, logged, key, cause):
    host = make_host(apps={}, listen=[raw("ada")])
    for keys, shown in (("1", "[1]"), (f"{key}2", "[12]"), ("", "found 'ada typed [12]'")):
        with embedded(host.config_file, apps={"probe": probe}):
            caller = host.raw()
            caller.type(keys)
            caller.expect(shown)
    assert caller.text.startswith("ada typed [1]\n")
    assert [cause in str(each["cause"]) for each in logged("state-not-saved")] == [True]


def test_a_damaged_dump_is_put_aside_and_an_app_that_hung_is_not_run_again(make_host, logged):
    host = make_host(apps={}, listen=[raw("ada"), raw("bob")])
    with embedded(host.config_file, apps={"probe": probe}) as server:
        for port in host.ports:
            host.raw(port).expect("typed []").type("1")
            host.callers[-1].expect("[1]")
        adas, bobs = (host.state / "sessions" / each.id for each in server.sessions())
    (adas / "screen.dump").write_bytes((adas / "screen.dump").read_bytes().replace(b"ada", b"eve"))
    (bobs / "blocked").touch()
    with embedded(host.config_file, apps={"probe": probe}):
        host.raw().expect("ada typed []", "run 1")
        host.raw(host.ports[1]).expect("bob typed [1]", "run 1", "The program ended")
    assert (adas / "screen.damaged").exists()
    assert len(logged("dump-damaged")) == 1
    assert "blocking the event loop" in str(logged("app-not-started")[0]["cause"])


def test_typing_waits_for_a_slow_app_and_none_is_lost(make_host, logged):
    gate, count = [], 40_000

    async def slow(session):
        session.window.addstr(0, 0, "ready")
        session.refresh()
        while not gate:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        got = ""
        async for event in session:
            got += getattr(event, "text", "")
            session.window.addstr(0, 0, f"got {len(got)} {got[-4:]}")
            session.refresh()

    host = make_host(apps={}, listen=[raw("ada")], limits={"unread_input_bytes": 1024})
    with embedded(host.config_file, apps={"slow": slow}):
        caller = host.raw().expect("ready")
        caller.type("a" * (count - 3) + "end")
        gate.append(True)
        caller.expect(f"got {count} aend")


def test_an_app_that_never_reads_is_left_only_the_latest_news():
    async def story():
        queue = EventQueue(lambda: None)
        for number in range(1000):
            queue.put(termhost.Resize(curterm.Size(number, 80)))
            queue.put(termhost.Attach("vt100"))
            queue.put(termhost.Detach())
        events = []
        while queue.unread_bytes:
            events.append(await queue.get())
        return events

    events = asyncio.run(story())
    assert events.pop(-3) == termhost.Resize(curterm.Size(999, 80))
    assert events == [termhost.Attach("vt100"), termhost.Detach()] * (MAX_COMINGS_AND_GOINGS // 2)
