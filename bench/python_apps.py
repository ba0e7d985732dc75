"""Many sessions of the example chat in one worker, each called by a bare socket."""

import contextlib
import select
import socket
import time
from pathlib import Path
from statistics import median

from bench.clients import PATIENCE
from bench.processes import cpu_seconds, pss_bytes
from bench.report import figure, row
from bench.servers import UNFORKED, scratch
from examples import chat
from tests.support.hosts import Host
from tests.support.vterm import VTerm

SESSIONS, IN_THE_ROOM, MESSAGES, WARM_UP = 5000, 1000, 10, 20
AT_ONCE = 50
IDLE_SECONDS = 5
PAUSE_SECONDS = 1
READY = b"READY"


def _with_a_full_screen(session):
    """With a state already, nobody is announced: that alone would be millions of frames."""
    lines = [f"<{session.id}> line {number} " + "of talk " * 6 for number in range(20)]
    session.state.update(heard=[*lines, READY.decode()], typing="")


async def member(session):
    _with_a_full_screen(session)
    await chat.room(session)


async def bystander(session):
    _with_a_full_screen(session)
    async for _ in session:
        chat.draw(session)


def python_sessions(scaled):
    count, members = scaled(SESSIONS), scaled(IN_THE_ROOM)
    apps = {name: {"python": f"{__name__}:{name}"} for name in ("member", "bystander")}
    line = {"protocol": "raw", "login": False, "term": "xterm-256color"}
    limits = dict.fromkeys(("sessions", "connections"), count + WARM_UP)
    with scratch() as folder, contextlib.ExitStack() as stack:
        host = Host(folder, apps=apps, listen=[line | {"app": app} for app in apps], limits=limits)
        host.wrapper = UNFORKED
        for package in ("bench", "examples", "tests"):  # Modules are found beside the file.
            (folder / package).symlink_to(Path(__file__).parents[1] / package)
        stack.enter_context(contextlib.closing(host)).start()
        _attach(host.ports[1], WARM_UP, stack)
        pids = host.worker_pids()
        memory, seconds = pss_bytes(pids), cpu_seconds(pids)
        room = _attach(host.ports[0], members, stack)
        _attach(host.ports[1], count - members, stack)
        seconds = cpu_seconds(pids) - seconds
        time.sleep(IDLE_SECONDS)
        rounds = [_say(room, f"message{number}") for number in range(MESSAGES)]
        each = (pss_bytes(pids) - memory) / count
        row(
            f"Each of {count:,} attached Python sessions, in one worker",
            f"{figure(1000 * seconds / count)} ms of CPU to start, {figure(each / 1000)} KB",
            "100 KB",
        )
        half, last = (figure(1000 * median(map(pick, rounds))) for pick in (median, max))
        row(f"A chat message to {members:,} of them", f"half in {half} ms, all in {last} ms", "")


def _attach(port, count, stack):
    """Returns what each socket has received."""
    received = {}
    for first in range(0, count, AT_ONCE):
        batch = {
            stack.enter_context(socket.create_connection(("127.0.0.1", port))): bytearray()
            for _ in range(min(AT_ONCE, count - first))
        }
        _arrivals(batch, READY)
        received |= batch
    return received


def _say(room, word):
    """The seconds from Enter until `word` reaches each caller. libvterm judges the last of them."""
    speaker, *listeners = room
    speaker.sendall(word.encode())
    time.sleep(PAUSE_SECONDS)
    speaker.sendall(b"\r")
    began = time.perf_counter()
    arrived = _arrivals({each: room[each] for each in listeners}, word.encode())
    screen = VTerm(24, 80)
    screen.feed(bytes(room[max(arrived, key=arrived.get)]))
    assert f"> {word}" in screen.text.splitlines()[-3], screen.text
    return [moment - began for moment in arrived.values()]


def _arrivals(received, text):
    """When `text` came on each socket."""
    waiting, arrived = {each.fileno(): each for each in received}, {}
    with select.epoll() as poller:
        for fd in waiting:
            poller.register(fd, select.EPOLLIN)
        while len(arrived) < len(waiting):
            ready = poller.poll(PATIENCE)
            assert ready, f"{len(waiting) - len(arrived)} callers never got {text}"
            for fd, _ in ready:
                caller = waiting[fd]
                data = caller.recv(1 << 16)
                assert data, f"a call ended: {bytes(received[caller][-200:])}"
                received[caller] += data
                if text in received[caller][-len(data) - len(text) :]:
                    arrived[caller] = time.perf_counter()
                    poller.unregister(fd)
    return arrived
