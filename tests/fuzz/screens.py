"""Targets at the emulator's boundary."""

import time

from termhost.config import MAX_SCREEN_SIDE
from termhost.emulator import AnsiBbs, Emulator, History, _native, draw_art, redraw, rows_of, usage
from termhost.emulator.ansi_art import MAX_ART_SIZE
from tests.fuzz.output import HARMLESS_MODES, MODES, Door, Hostile, Ordinary, cut

LARGE_SIZES = (200, 500), (130, 400), (MAX_SCREEN_SIDE, 60), (60, MAX_SCREEN_SIDE)
LARGEST = MAX_SCREEN_SIDE, MAX_SCREEN_SIDE
LONGEST_STEP_SECONDS = 0.5
"""Of CPU time. Far above the usual, so that it tells only of work that has no bound."""
ALL_MODES = b"".join(b"\x1b[?%d$p" % mode for mode in (*MODES, *HARMLESS_MODES))
SPARE_LINKS = 64
"""An open link is in the table before it has any text, and on each page that it reaches."""


def ordinary(rng):
    """The guard changes nothing, wherever reads, turns and restarts divide the output."""
    size = rng.choice([(24, 80), (3, 10), (8, 2), (200, 300)])
    output = b"\x1b[?%dh" % rng.choice(HARMLESS_MODES) + Ordinary(rng, size).some(
        rng.randint(1, 120)
    )
    guarded, bare = Emulator(*size), Emulator(*size)
    _native.write(bare._terminal, output)
    wanted_replies, replies = bare.feed(b"").replies, b""
    for read in cut(rng, output):
        replies += guarded.feed(read, deadline=0).replies
        while guarded.busy:
            replies += guarded.feed(b"", deadline=0).replies
        if rng.random() < 0.01:
            guarded = Emulator.from_snapshot(guarded.snapshot())
    assert (guarded.window(), guarded.modes) == (bare.window(), bare.modes)
    assert replies == wanted_replies
    assert guarded.feed(ALL_MODES).replies == bare.feed(ALL_MODES).replies
    assert usage.count(guarded.snapshot()) == usage.count(bare.snapshot())


def doors(rng):
    """The translation is the same wherever reads divide it, and keeps track of the cursor."""
    size = rng.choice([(25, 80), (3, 10), (8, 2)])
    output = Door(rng, size).some(rng.randint(1, 60))
    whole, divided, ansi = Emulator(*size), Emulator(*size), AnsiBbs()
    whole.feed(AnsiBbs().translate(output, whole.size)[0])
    for read in cut(rng, output):
        _feed(divided, ansi.translate(read, divided.size)[0])
    assert divided.window() == whole.window()
    assert divided.window().cursor[1] == ansi.column
    if rng.random() < 0.2:
        assert draw_art(output).columns <= MAX_ART_SIZE.columns


def hostile(rng):
    _abuse(rng, lambda: (rng.randint(1, rng.choice([4, 30])), rng.randint(2, rng.choice([9, 100]))))


def large(rng):
    sizes = [LARGEST] if rng.random() < 0.1 else LARGE_SIZES
    _abuse(rng, lambda: tuple(side - rng.randrange(3) for side in rng.choice(sizes)))


def _abuse(rng, any_size):
    # The guard takes longer steps where there is no history.
    history = History(rng.choice([0, 50, 1000]))
    emulator = Emulator(*any_size(), history=history)
    app = Hostile(rng, emulator.size)
    for _ in range(rng.randint(1, 8)):
        for read in cut(rng, app.some(rng.randint(1, 40))):
            _feed(emulator, read)
        if rng.random() < 0.4:
            emulator.resize(*any_size())
        snapshot = emulator.snapshot()
        _check_limits(emulator, snapshot)
        restored, window = Emulator.from_snapshot(snapshot, history=history), emulator.window()
        for line in history.since(history.end.line - 20).lines():
            rows = rows_of(line, window.columns)
            assert all(len(row.cells) == len(row.styles) == window.columns for row in rows[:50])
        assert window.size == emulator.size == restored.size
        assert all(0 <= at < side for at, side in zip(window.cursor, window.size, strict=True))
        if window.lines * window.columns <= 3000:
            assert all(len(row.cells) == len(row.styles) == window.columns for row in window.rows)
            assert restored.window() == window
            Emulator(*window.size).feed(b"".join(redraw(window, list(emulator.modes))))
        emulator = rng.choice([emulator, restored])


def _feed(emulator, read):
    while read or emulator.busy:
        started = time.thread_time()
        emulator.feed(read, deadline=0)
        assert time.thread_time() - started < LONGEST_STEP_SECONDS
        read = b""


def _check_limits(emulator, snapshot):
    limits = dict(usage.LIMITS)
    limits[usage.Kind.LINKS] += SPARE_LINKS
    if emulator.size.lines * emulator.size.columns <= usage.MAX_STYLES:
        del limits[usage.Kind.STYLES]
    found = usage.count(snapshot)
    assert all(found[kind] <= limit for kind, limit in limits.items()), found
