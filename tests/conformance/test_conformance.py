"""curterm on the classic types and a seeded sample of the rest, and proof that it could fail."""

import random

import pytest

from tests.conformance.__main__ import report
from tests.conformance.painters import paint_with_curterm
from tests.conformance.trial import Verdict, try_type
from tests.support.entries import all_types, require_full_database

CLASSICS = ["adm3a", "vt52", "vt100", "wy50", "wy60", "tvi925", "h19", "hp2621", "ansi"]
QUIRKY = ["xterm-256color", "vt220", "hp2645", "tek4024", "tvi970", "qnx", "att4420", "d220"]
SAMPLE_SIZE = 30


@pytest.fixture(autouse=True)
def _database():
    require_full_database()


@pytest.mark.parametrize("name", CLASSICS + QUIRKY)
def test_a_classic_comes_out_right_in_no_more_bytes_than_ncurses(name):
    verdict = try_type(name)
    assert (verdict.distrust, verdict.failure) == (None, None)
    assert verdict.excess <= 0


def test_a_sample_comes_out_right_in_no_more_bytes_than_ncurses():
    verdicts = map(try_type, random.Random(1976).sample(all_types(), SAMPLE_SIZE))
    trusted = [verdict for verdict in verdicts if not verdict.distrust]
    assert len(trusted) >= SAMPLE_SIZE * 2 // 3
    assert [verdict for verdict in trusted if verdict.failure] == []
    assert [v for v in trusted if v.excess > 0 and not v.padding_explains] == []


def test_only_fuller_padding_makes_a_slow_scroller_heavier():
    verdict = try_type("tvi912")
    assert (verdict.failure, verdict.excess > 0, verdict.padding_explains) == (None, True, True)


def tampering(old, new):
    return lambda *job: [update.replace(old, new) for update in paint_with_curterm(*job)]


@pytest.mark.parametrize(
    ("name", "paint", "objection"),
    [
        ("vt52", tampering(b"Title", b"Tytle"), "shows 'y', not 'i'"),
        ("vt52", tampering(b"\x1bK", b""), "not ' '"),
        ("vt52", lambda _, windows: paint_with_curterm("adm3a", windows), "unknown byte"),
        ("vt52", lambda *job: [u + b"\x1bC" for u in paint_with_curterm(*job)], "the cursor is"),
        ("adm3a", tampering(b"\0", b""), "pad bytes too few"),
        ("h19", tampering(b"\x1bF", b""), "not '┌'"),
        ("h19", tampering(b"\x1bq", b""), "has Style"),
        ("tvi925", tampering(b"Title", b"\x1bG0Title"), "not 'T'"),
    ],
)
def test_the_judge_catches_a_faulty_painter(name, paint, objection):
    assert objection in try_type(name, paint).failure


def test_a_type_that_ncurses_gets_wrong_is_not_trusted():
    assert try_type("dumb").distrust


@pytest.mark.parametrize(("right", "passes"), [(99, True), (98, False)])
def test_the_full_run_needs_99_percent(right, passes, capsys):
    verdicts = [Verdict("good")] * right + [Verdict("bad", failure="why"), Verdict("odd", "no")]
    assert report(verdicts, list_untrusted=False) == passes
    assert "WRONG bad: why" in capsys.readouterr().out
