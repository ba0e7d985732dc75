"""From a key to the finished screen, and the CPU that it takes, beside the peers."""

import contextlib
import os
import time
from statistics import median

from bench import report, scenes
from bench.judge import Viewer, pictures
from bench.processes import cpu_seconds
from bench.servers import OVER_SSH, READY, scratch, side_by_side

KEYS = 30
WARM_UP = 3
FRAME_RATE = 60
ANIMATION_SECONDS = 3
TARGETS = {
    scenes.letter: (1.5, 2.5),
    scenes.turn: (1.6, 2.5),
    scenes.scroll: (1.6, 2.5),
    scenes.vim_line: (1.4, 2.5),
    scenes.vim_page: (1.3, 1.5),
    scenes.colours: (1.3, 1.5),
    scenes.nethack: (),
    scenes.mc: (),
}
"""The most time and CPU that we aim to take, as multiples of the better peer's."""


def time_keys(make_scene, scaled):
    with scratch() as folder, contextlib.ExitStack() as stack:
        scene = make_scene(folder, WARM_UP + scaled(KEYS))
        opening, *expected = pictures(scene.outputs, scene.size)
        servers = stack.enter_context(side_by_side(scene.command, 1, OVER_SSH))
        viewers = []
        for server in servers:
            client = stack.enter_context(server.call(0, scene.size))
            viewers.append(stack.enter_context(Viewer(client)))
            viewers[-1].await_picture(opening)
        presses = list(zip(expected, scene.keys, strict=True))
        _press_in_turn(viewers, presses[:WARM_UP])
        pids = [server.pids() for server in servers]
        before = list(map(cpu_seconds, pids))
        times = _press_in_turn(viewers, presses[WARM_UP:])
        used = [cpu_seconds(each) - start for each, start in zip(pids, before, strict=True)]
    waits = [1000 * median(column) for column in times]
    costs = [1000 * seconds / len(presses[WARM_UP:]) for seconds in used]
    report.row(
        make_scene.__doc__,
        *(report.figures(waits), report.ratios(waits)),
        *(report.figures(costs), report.ratios(costs)),
        ", ".join(f"{target}×" for target in TARGETS[make_scene]),
    )


def _press_in_turn(viewers, presses):
    """Each viewer's times. They take turns to go first."""
    times = {viewer: [] for viewer in viewers}
    for picture, key in presses:
        viewers = [*viewers[1:], viewers[0]]
        for viewer in viewers:
            times[viewer].append(viewer.seconds_to(picture, key))
    return list(times.values())


def animation(scaled):
    frames = scenes.animation(scaled(FRAME_RATE * ANIMATION_SECONDS))
    expected, seconds = pictures(frames, scenes.SMALL), len(frames) / FRAME_RATE

    def play(server, fifo):
        os.mkfifo(fifo)
        with server.call(0) as client:
            client.await_text(READY)
            client.type(bytes(fifo) + scenes.ENTER)
            with Viewer(client) as viewer, fifo.open("wb", buffering=0) as app:
                pids = server.pids()
                before, began = cpu_seconds(pids), time.monotonic()
                for number, frame in enumerate(frames, 1):
                    app.write(frame)
                    time.sleep(max(0, began + number / FRAME_RATE - time.monotonic()))
                used, took = cpu_seconds(pids) - before, max(seconds, time.monotonic() - began)
                return viewer.count_shown(expected) / took, 100 * used / took

    # Frames come by a FIFO, since a server may hurry the answer to a key.
    app = ["sh", "-c", 'stty -echo -opost; printf READY; read fifo; exec cat "$fifo" -']
    with scratch() as folder, side_by_side(app, 1, OVER_SSH) as servers:
        results = [play(server, folder / str(number)) for number, server in enumerate(servers)]
    rates, loads = zip(*results, strict=True)
    report.row(
        "Whole frames delivered a second", *map(report.figure, rates), report.ratios(rates, max)
    )
    report.row("Server CPU, % of a core", *map(report.figure, loads), report.ratios(loads))
