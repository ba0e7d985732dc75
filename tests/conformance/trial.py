"""One type's trial: ncurses decides whether it is trusted, then curterm is judged and weighed."""

from collections import Counter
from dataclasses import dataclass, field

from curterm.terminfo.database import load_entry
from tests.conformance.judge import Judge
from tests.conformance.painters import (
    BAUD,
    Refused,
    paint_with_curterm,
    paint_with_ncurses,
    paint_with_short_padding,
)
from tests.conformance.reference import ReferenceTerminal
from tests.conformance.scenes import harder_scenes, scenes
from tests.conformance.video import Video

SMALLEST, LARGEST = (12, 39), (66, 136)


@dataclass
class Verdict:
    name: str
    distrust: str | None = None
    """Why ncurses did not come out right. If it did not, curterm was not tried."""
    failure: str | None = None
    our_bytes: Counter = field(default_factory=Counter)
    their_bytes: Counter = field(default_factory=Counter)
    """Both by scene, with padding, and without starting the screen."""
    padding_explains: bool = False
    """Whether any excess is only for padding each line a scroll moves, as ncurses does not."""

    @property
    def excess(self):
        return self.our_bytes.total() - self.their_bytes.total()


def screen_size(entry):
    size = entry.numbers.get("lines", 24), entry.numbers.get("cols", 80)
    return tuple(sorted(choices)[1] for choices in zip(SMALLEST, size, LARGEST, strict=True))


def frames_of(scenes):
    """Each window with its place: the scene, and its number in that from 1."""
    return {
        (scene, number): window
        for scene, windows in scenes.items()
        for number, window in enumerate(windows, 1)
    }


def first_objection(judge, frames, updates):
    entry = judge.video.entry
    terminal = ReferenceTerminal(entry.name, *screen_size(entry), baud=BAUD)
    terminal.scramble()
    for ((scene, number), window), update in zip(frames.items(), updates, strict=True):
        terminal.feed(update)
        if objection := judge.objection(terminal, window):
            return f"{scene} {number}: {objection}"
    return None


def bytes_by_scene(frames, updates):
    sizes = Counter()
    for (scene, _), update in zip(frames, updates, strict=False):
        sizes[scene] += len(update)
    del sizes["start"]
    return sizes


def try_type(name, paint=paint_with_curterm):
    entry = load_entry(name)
    size = screen_size(entry)
    judge = Judge(Video(entry))
    common = frames_of(scenes(*size))
    modest = {place: judge.within_reach(window) for place, window in common.items()}
    try:
        theirs = paint_with_ncurses(name, list(modest.values()))
    except Refused as refusal:
        return Verdict(name, distrust=f"ncurses does not run: {refusal}")
    if distrust := first_objection(judge, modest, theirs):
        return Verdict(name, distrust=distrust)

    frames = common | frames_of(harder_scenes(*size))
    try:
        ours = paint(name, list(frames.values()))
        # Stand-ins for what the entry lacks cost bytes that ncurses was not asked to spend.
        weighed = ours if modest == common else paint(name, list(modest.values()))
    except Exception as error:
        return Verdict(name, failure=f"raised {error!r}")
    verdict = Verdict(
        name,
        failure=first_objection(judge, frames, ours),
        our_bytes=bytes_by_scene(common, weighed),
        their_bytes=bytes_by_scene(common, theirs),
    )
    if verdict.excess > 0:
        short = bytes_by_scene(common, paint_with_short_padding(name, list(modest.values())))
        verdict.padding_explains = short.total() <= verdict.their_bytes.total()
    return verdict
