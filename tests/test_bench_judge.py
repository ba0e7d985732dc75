"""The benchmark's judge of a finished screen can say no."""

import math
import time

import pytest

from bench import crowd, scenes
from bench.clients import Client
from bench.judge import Judge, Viewer, pictures

SIZE = (4, 20)
RED = b"\x1b[31ma b\x1b[m"


@pytest.mark.parametrize(
    ("output", "is_same"),
    [
        (b"\x1b[31ma\x1b[m\x1b[C\x1b[38;5;1mb", True),
        (b"\x1b[31ma c", False),
        (b"\x1b[32ma b", False),
        (b"\x1b[1;31ma b", False),
        (b"\x1b[31ma\x1b[44m \x1b[49mb", False),
        (b"\x1b[31ma\x1b[7m \x1b[27mb", False),
        (RED + b"\r", False),
        (RED + b"\x1b[?25l", False),
    ],
)
def test_screens_are_the_same_when_they_look_it(output, is_same):
    judge = Judge(*SIZE)
    judge.feed(output)
    assert judge.shows(*pictures([RED], SIZE)) == is_same


def test_a_screen_is_finished_by_the_last_bytes_that_it_needs():
    script = "stty -echo; printf half; read _; printf ' and half'; exec cat"
    half, whole = pictures([b"half", b" and half"], SIZE)
    with Client(["sh", "-c", script], SIZE) as client, Viewer(client) as viewer:
        first = viewer.await_picture(half)
        between = time.perf_counter()
        client.type(scenes.ENTER)
        assert first < between < viewer.await_picture(whole)


def test_a_turn_of_the_crowd_that_leaves_the_wrong_screen_is_endless(tmp_path, monkeypatch):
    monkeypatch.setattr(crowd, "TURN_SECONDS", 0.1)
    scene = scenes.played(tmp_path, SIZE, [b"READY", b"wrong"])
    with Client(scene.command, SIZE) as client:
        client.await_text(b"READY")
        expecting = scene._replace(outputs=[b"READY", b"right"])
        assert crowd.turn_times([client], expecting) == [[math.inf]]
