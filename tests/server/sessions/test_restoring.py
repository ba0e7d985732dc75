"""Neither an old backup nor a wrong clock ends a session, and a slow recovery shows its dump."""

import asyncio
import contextlib
import shutil
import socket
import time

import pytest

from curterm import Size
from termhost.attach.attach import RECOVERING, attach
from termhost.calls.call import Call, TerminalInfo
from termhost.calls.terminal import CallerTerminal
from termhost.sessions.manager import Sessions
from termhost.sessions.outcome import AttachRequest, Ending
from termhost.util.clock import Moment
from tests.support.vterm import VTerm
from tests.support.workers import worker

WEEK = 7 * 86400


@pytest.mark.parametrize("workers", [1, 2])
def test_a_running_app_wins_over_a_dead_session_from_a_backup(serve, tmp_path, workers):
    host = serve(workers=workers)
    host.ssh().expect("ready>")
    host.stop()
    shutil.copytree(host.state, tmp_path / "backup", ignore=shutil.ignore_patterns("run"))
    host.start().ssh().expect("ready>").type("exit\r")
    host.await_event("session-end")
    caller = host.ssh().expect("ready>")
    caller.type("later=yes; echo $later-$later\r")
    caller.expect("yes-yes")
    (live,) = host.sessions()
    host.stop()

    shutil.copytree(tmp_path / "backup", host.state, dirs_exist_ok=True)
    caller = host.start().ssh().expect("yes-yes")
    caller.type("echo still-$later\r")
    caller.expect("still-yes")
    assert [(each["id"], each["pid"]) for each in host.sessions()] == [(live["id"], live["pid"])]


def test_a_jump_of_the_clock_expires_no_session_now_or_after_a_restart(serve, monkeypatch):
    host = serve()
    host.ssh().expect("ready>").hang_up()
    session = host.await_event("detach")["session"]
    host.stop()
    real = time.time
    monkeypatch.setattr(time, "time", lambda: real() + 2 * WEEK)

    async def story():
        async with worker(host) as (sessions, _):
            await sessions.all()
            sessions.follow_settings()
            return list(sessions.by_id)

    assert asyncio.run(story()) == [session]


def test_across_a_reboot_only_the_clock_tells_an_age():
    now = Moment.now()
    assert now._replace(time=now.time - WEEK).age < 60
    assert now._replace(time=now.time - WEEK, boot="another").age >= WEEK


def test_a_caller_sees_the_dump_until_the_session_is_back_and_loses_no_key(serve, monkeypatch):
    host = serve()
    host.ssh().expect("ready>").hang_up()
    session = host.await_event("detach")["session"]
    host.stop()
    recover, recovered = Sessions._recover_one, asyncio.Event()

    async def recover_slowly(self, session_id):
        await recovered.wait()
        await recover(self, session_id)

    monkeypatch.setattr(Sessions, "_recover_one", recover_slowly)
    near, far = socket.socketpair()
    near.setblocking(False)
    screen = VTerm(24, 80)

    async def see(text):
        while text not in screen.text:
            screen.feed(await asyncio.get_running_loop().sock_recv(near, 4096))

    async def call(sessions):
        info = TerminalInfo(term="xterm-256color", size=Size(24, 80))
        with contextlib.closing(CallerTerminal(Call(far, info))) as terminal:
            return await attach(sessions, AttachRequest(session, "ada"), terminal)

    async def story():
        async with worker(host) as (sessions, _):
            calling = asyncio.create_task(call(sessions))
            await see(RECOVERING)
            assert screen.text.startswith("ready>")
            near.send(b"echo $((6 * 7))\r")
            recovered.set()
            await see("42")
            assert RECOVERING not in screen.text
            near.close()
            assert (await calling).ending is Ending.HUNG_UP

    asyncio.run(story())
