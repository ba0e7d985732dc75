"""From what a client says to a type and a charset."""

import pytest

from curterm import load_entry
from termhost.calls.call import TerminalInfo
from termhost.calls.terminal_types import choose_charset, info_from_environment, resolve
from termhost.frontends.telnet.ttype import MAX_QUESTIONS, TypeCycle
from tests.support.entries import require_full_database


@pytest.mark.parametrize(
    ("claimed", "entry"),
    [
        ("xterm-kitty", "xterm-256color"),
        ("xterm-ghostty", "xterm-256color"),
        ("wezterm-nightly", "xterm-256color"),
        ("XTERM", "xterm"),
        ("XTERM-256COLOR", "xterm-256color"),
        ("DEC-VT100", "vt100"),
        ("DEC-VT52", "vt52"),
        ("WYSE-50", "wy50"),
        ("TELEVIDEO-925", "tvi925"),
        ("ADM-3A", "adm3a"),
        ("HEATH-19", "h19"),
        ("TELETYPE-33", "tty33"),
        ("vt220-homemade", "vt220"),
        ("vt199", "vt100"),
        ("screen.unheard-of", "screen"),
        ("ANSI-TRUECOLOR", "ansi"),
        ("ansi-256color", "ansi"),
        ("ansi+cup", "ansi"),
        *((name, name) for name in ("qvt119+", "qvt119+-25", "vp3a+", "opus3n1+", "ncr260wy50+pp")),
    ],
)
def test_a_claim_resolves_to_the_nearest_entry(claimed, entry):
    require_full_database()
    assert load_entry(resolve(claimed)).name == load_entry(entry).name


@pytest.mark.parametrize(
    "claimed",
    ["", "Zimodem", "unknown", "network", "VTNT", "../x/xterm", "/etc/passwd", "a b", "x" * 500],
)
def test_a_claim_that_says_nothing_stays_unknown(claimed):
    assert resolve(claimed) is None


@pytest.mark.parametrize(
    ("term", "environment", "charset"),
    [
        ("syncterm", {}, "cp437"),
        ("ansi-bbs", {}, "cp437"),
        ("pcansi", {}, "cp437"),
        ("xterm", {}, "utf-8"),
        ("vt100", {}, "ascii"),
        ("vt100", {"LANG": "en_GB.UTF-8"}, "utf-8"),
        ("vt220", {"LANG": "de_DE.ISO-8859-1@euro"}, "latin-1"),
        ("xterm", {"LANG": "en_US.utf8", "LC_ALL": "C"}, "ascii"),
        ("xterm", {"LANG": "ru_RU.KOI8-R"}, "ascii"),
        ("xterm", {"LANG": "en_US"}, "utf-8"),
        ("vt52", {"LANG": "C.UTF-8"}, "ascii"),
    ],
)
def test_the_charset_follows_the_type_and_the_locale(term, environment, charset):
    info = TerminalInfo(term=term, **info_from_environment(environment))
    assert choose_charset(info, load_entry(term)) == charset


def cycle_through(answers):
    """What is learnt from a client that gives `answers`, and those it was asked for."""
    cycle, asked = TypeCycle(), []
    while not cycle.finished:
        asked.append(answers[len(asked) % len(answers)])
        cycle.answered(asked[-1])
    return cycle.info, asked


def test_a_known_first_answer_is_not_asked_past():
    assert cycle_through(["ANSI", "VT100", "VT52", "VTNT", "VTNT"]) == ({"term": "ansi"}, ["ANSI"])


def test_a_client_is_cycled_back_to_the_chosen_type():
    info, asked = cycle_through(["VTNT", "ANSI", "VT100", "VT52", "VT52"])
    assert (info["term"], asked[-1]) == ("ansi", "ANSI")


def test_a_client_that_cannot_cycle_back_is_taken_as_it_sits():
    info, _ = cycle_through(["ODD", "VT100", *["VT52"] * 20])
    assert info["term"] == "vt52"


@pytest.mark.parametrize(
    ("answers", "info"),
    [
        (["MUDLET", "ANSI-TRUECOLOR", "MTTS 2349"], ("ansi", "utf-8", 1 << 24)),
        (["TINTIN++", "xterm-256color", "MTTS 15"], ("xterm-256color", "utf-8", 256)),
        (["SOMEMUD", "ODD", "MTTS 1"], ("ansi", "ascii", None)),
    ],
)
def test_mtts_gives_the_charset_and_the_colours(answers, info):
    learnt, _ = cycle_through(answers)
    assert tuple(map(learnt.get, ("term", "charset", "colors"))) == info


def test_asking_ends():
    assert cycle_through(["Zimodem"]) == ({}, ["Zimodem"] * 2)
    assert len(cycle_through([f"odd{n}" for n in range(99)])[1]) == MAX_QUESTIONS
