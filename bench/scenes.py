"""What is on the screen while keys are timed: real programs, and scripts that draw as they do."""

import os
import random
import re
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

from bench.clients import LETTERS, Client

SMALL, LARGE = (24, 80), (50, 160)
TERM = "screen-256color"
"""A type that all three servers emulate, so that a program writes the same bytes to each."""
ENTER, ESCAPE, DOWN = b"\r", b"\x1b", b"\x1bOB"
CLEAR = "\x1b[H\x1b[2J"
SOURCE = Path(shutil.__file__).with_name("_pydecimal.py")
NETHACK = Path("/usr/lib/games/nethack")


class Scene(NamedTuple):
    command: list
    size: tuple
    keys: list
    outputs: list
    """What the command writes as it starts, and then for each key."""


def letter(folder, count):
    """A typed letter"""
    keys = [bytes([LETTERS[number % len(LETTERS)]]) for number in range(count)]
    return Scene(["sh", "-c", "echo READY; exec cat"], SMALL, keys, [b"READY\r\n", *keys])


def turn(folder, count):
    """A roguelike's turn: six coloured cells and a message, 80×24"""
    choose = random.Random(1)
    floor = "".join(f"\x1b[{line};5H|{'.' * 68}|" for line in range(3, 22))
    outputs = [f"{CLEAR}{floor}\x1b[24HDlvl:1 $:0 HP:16(16) Pw:2(2) AC:6 READY"]
    for number in range(count):
        monster = choose.choice(["jackal", "newt", "grid bug", "sewer rat", "kobold"])
        message = f"\x1b[HThe {monster} {choose.choice(['bites', 'misses'])}! ({number})\x1b[K"
        cells = (
            f"\x1b[{choose.randrange(3, 22)};{choose.randrange(6, 74)}H"
            f"\x1b[{choose.randrange(31, 38)}m{glyph}\x1b[m"
            for glyph in "d:xr.@"
        )
        outputs.append(f"{message}{''.join(cells)}\b")
    return played(folder, SMALL, map(str.encode, outputs))


def scroll(folder, count):
    """A line of coloured code scrolls in, 160×50"""

    def coloured(word):
        return f"\x1b[{31 + len(word[0]) % 6}m{word[0]}\x1b[m"

    code = [line for line in SOURCE.read_text().splitlines() if "self" in line]
    lines = [(re.sub(r"\w+", coloured, line) + "\r\n").encode() for line in code]
    return played(folder, LARGE, [CLEAR.encode() + b"".join(lines[:60]), *lines[60 : 60 + count]])


def vim_line(folder, count):
    """vim with syntax colours scrolls a line, 160×50"""
    return _vim(folder, [b"\x05"] * count)


def vim_page(folder, count):
    """vim turns a page, 160×50"""
    return _vim(folder, [b"\x06"] * count)


def colours(folder, count):
    """A page in which each word has its own colour, 160×50"""
    choose, words = random.Random(1), re.findall(r"\b[a-z]{2,9}\b", SOURCE.read_text())

    def line():
        text = " ".join(choose.choices(words, k=60))[: LARGE[1] - 1]
        return " ".join(f"\x1b[38;5;{choose.randrange(16, 232)}m{word}" for word in text.split())

    def page():
        return "\x1b[H" + "\r\n".join(f"{line()}\x1b[m\x1b[K" for _ in range(LARGE[0]))

    return played(folder, LARGE, [page().encode() for _ in range(1 + count)])


def nethack(folder, count):
    """NetHack, a step, 80×24"""
    # No two games are alike, so one is recorded and played to every server.
    (folder / "save").mkdir()
    for name in ("perm", "record", "logfile", "xlogfile"):
        (folder / name).touch()
    for name in ("nhdat", "symbols"):
        (folder / name).symlink_to(NETHACK / name)
    options = "NETHACKOPTIONS=color,time,!legacy,!news,!autopickup"
    command = ["env", options, NETHACK / "nethack-console", "-d", folder, "-uada-Val-Dwa-Fem-Law"]

    def answer(key):
        output = game.answer(key)
        return output + answer(ESCAPE) if re.search(rb"--More--|\[yn", output) else output

    with Client(command, SMALL, TERM) as game:
        outputs, seen = [answer(b"")], {b"T:1"}
        for key in b"hjlkkljh" * count:
            output = answer(bytes([key]))
            # Walking into a wall takes no turn, and may change nothing that could be timed.
            if (turns := set(re.findall(rb"T:\d+", output))) - seen:
                seen |= turns
                outputs.append(output)
            else:
                outputs[-1] += output
            if len(outputs) > count:
                return played(folder, SMALL, outputs)
    raise AssertionError(f"NetHack stopped at {outputs[-1][-300:]}")


def mc(folder, count):
    """mc moves down a list of files, 160×50"""
    # These would differ from one mc to the next.
    hidden = "message_visible=false\ncommand_prompt=false\nfree_space=false\nxterm_title=false"
    settings = folder / ".config/mc/ini"
    settings.parent.mkdir(parents=True)
    settings.write_text(f"[Midnight-Commander]\nauto_save_setup=false\n[Layout]\n{hidden}\n")
    for name in (".cache/mc", ".local/share/mc"):
        (folder / name).mkdir(parents=True)
    files = folder / "files"
    files.mkdir()
    for source in SOURCE.parent.glob("*.py"):
        shutil.copy(source, files)
    command = [f"MC_PROFILE_ROOT={folder}", "mc", "--nosubshell", "--nomouse", files, files]
    # With 16 colours or more it draws in bright yellow, which GNU screen turns into bold.
    return _run(command, [DOWN] * count, term="screen")


def animation(count):
    """Frames of 80×24 in which bands of colour drift. Each leaves the cursor somewhere new."""
    (lines, columns), letters = SMALL, LETTERS.decode()

    def frame(number):
        rows = (
            "".join(
                f"\x1b[38;5;{16 + (number + line + band) % 216}m{letters[(number + band) % 16] * 8}"
                for band in range(columns // 8 - 1)
            )
            for line in range(lines)
        )
        line, column = divmod(number, columns)
        return "\x1b[H" + "\r\n".join(rows) + f"\x1b[m\x1b[{line + 1};{column + 1}H"

    return [frame(number).encode() for number in range(count)]


def played(folder, size, outputs):
    """A scene of a shell script that answers each Enter with the next of `outputs`, in a loop."""
    outputs = list(outputs)
    opening, *steps = (shlex.quote(os.fsdecode(output)) for output in outputs)
    script = (
        f"stty -icanon -echo -opost; set -- {' '.join(steps)}; printf %s {opening}\n"
        'while :; do for step; do read _ || exit; printf %s "$step"; done; done'
    )
    (folder / "play").write_bytes(os.fsencode(script))
    return Scene(["sh", str(folder / "play")], size, [ENTER] * len(steps), outputs)


def _vim(folder, keys):
    source = shutil.copy(SOURCE, folder / "source.py")
    # -R, since only some of the accounts may write the file. At line 900 the prose has ended.
    setup = "set background=dark number | syntax on | normal 900Gzt"
    return _run(["vim", "--clean", "-nR", "-c", setup, source], keys)


def _run(command, keys, term=TERM):
    command = ["env", f"TERM={term}", *map(str, command)]
    with Client(command, LARGE) as program:
        return Scene(command, LARGE, keys, [program.answer(key) for key in [b"", *keys]])
