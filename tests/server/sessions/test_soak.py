"""A few rounds of the crash soak, and proof that it would notice a single byte."""

import contextlib
import random

from tests.soak.rounds import DEATHS, Soak, configuration
from tests.soak.script import OPENING, QUERIES, Author
from tests.support.vterm import VTerm


def test_a_killed_server_loses_no_cell_and_no_mode(make_host, tmp_path):
    host = make_host(**configuration(tmp_path))
    with contextlib.closing(Soak(host, tmp_path, seed=1)) as soak:
        for how in DEATHS:
            soak.play_round(how)


def test_the_soak_sees_any_one_byte_lost_or_doubled():
    script = Author(random.Random(1), 8, 12).next_script()

    def observations(scene):
        terminal = VTerm(8, 12)
        terminal.feed(OPENING + scene)
        for probe in script.probes.values():
            terminal.feed(probe)
            yield terminal.window()
        terminal.feed(QUERIES)
        yield terminal.replies()

    scene, whole = script.scene, list(observations(script.scene))

    def passes(mangled):
        return all(a == b for a, b in zip(observations(mangled), whole, strict=True))

    places = range(len(scene))
    lost = {scene[at : at + 1] for at in places if passes(scene[:at] + scene[at + 1 :])}
    doubled = {scene[at : at + 1] for at in places if passes(scene[: at + 1] + scene[at:])}
    assert lost == set()
    assert doubled == {b"\x1b"}  # To any terminal, ESC ESC is ESC.
