"""Each terminal's own keys, as the app's xterm-256color entry says they will come."""

import pytest

from curterm import KeyDecoder, KeyMode, load_entry
from termhost.emulator import Emulator
from tests.support.entries import require_full_database

APP = load_entry("xterm-256color").strings
COMMON_KEYS = ["kcuu1", "kcud1", "kcuf1", "kcub1", "khome", "kend", "kpp", "knp", "kich1", "kcbt"]
COMMON_KEYS += [f"kf{number}" for number in range(1, 21)]


def app_reads(term, typed, app_wrote=APP["smkx"]):
    emulator, decoder = Emulator(24, 80), KeyDecoder(load_entry(term))
    emulator.feed(app_wrote)
    return b"".join(map(emulator.encode, decoder.feed(typed) + decoder.flush()))


def test_every_key_of_an_xterm_arrives_unchanged():
    not_keys = {"kmous", "kxIN", "kxOUT", "kbs"}
    keys = {name: code for name, code in APP.items() if name[0] == "k" and name not in not_keys}
    assert len(keys) > 80
    assert {name: app_reads("xterm-256color", code) for name, code in keys.items()} == keys


@pytest.mark.parametrize("term", ["vt52", "vt220", "linux", "rxvt", "wy60", "h19", "syncterm"])
def test_a_terminals_keys_become_xterms(term):
    require_full_database()
    own = load_entry(term).strings
    names = [name for name in COMMON_KEYS if name in own and own[name] != own.get("kbs")]
    assert {n: app_reads(term, own[n].replace(b"\x80", b"\0")) for n in names} == {
        name: APP[name] for name in names
    }


def test_cursor_keys_follow_the_apps_mode():
    assert app_reads("vt52", b"\x1bA", app_wrote=b"") == b"\x1b[A"
    assert app_reads("vt52", b"\x1bA") == b"\x1bOA"


def test_an_adm3as_arrows_are_arrows_only_to_an_app_that_asked_for_keys():
    assert app_reads("adm3a", b"\b\n\v\f") == b"\x1bOD\x1bOB\x1bOA\x1bOC"
    assert app_reads("adm3a", b"\b\n\v\f", app_wrote=b"") == b"\b\n\v\f"
    assert app_reads("adm3a", b"\r\t\x03\x7f") == b"\r\t\x03\x7f"


def test_a_backspace_that_is_also_left_is_left_to_curses_alone():
    assert app_reads("wy50", b"\b") == APP["kcub1"]
    assert app_reads("wy50", b"\b", app_wrote=b"") == app_reads("vt100", b"\b") == b"\x7f"


def test_the_keypad_gives_digits_unless_the_app_asked_otherwise():
    assert app_reads("xterm-256color", b"\x1bOq\x1bOM", app_wrote=b"") == b"1\r"


@pytest.mark.parametrize(
    ("modes", "typed", "read"),
    [
        ("", b"\x1b[<0;5;6M", b""),
        ("1000", b"\x1b[<0;5;6M\x1b[<0;5;6m", b"\x1b[M %&\x1b[M#%&"),
        ("1000;1006", b"\x1b[M!%&", b"\x1b[<1;5;6M"),
        ("1000;1006", b"\x1b[<18;80;24M\x1b[<65;1;1M", b"\x1b[<18;80;24M\x1b[<65;1;1M"),
        ("1000;1006", b"\x1b[<32;5;6M", b""),
        ("1002;1006", b"\x1b[<32;5;6M\x1b[<35;5;6M", b"\x1b[<32;5;6M"),
        ("1003;1006", b"\x1b[<35;5;6M", b"\x1b[<35;5;6M"),
        ("", b"\x1b[200~text\x1b[201~\x1b[I", b"text"),
        ("2004;1004", b"\x1b[200~text\x1b[201~\x1b[I", b"\x1b[200~text\x1b[201~\x1b[I"),
        ("", b"a\x1b[?62;22cb", b"ab"),
    ],
)
def test_mouse_paste_and_focus_come_as_the_app_asked(modes, typed, read):
    assert app_reads("xterm-256color", typed, f"\x1b[?{modes}h".encode()) == read


LEVEL_1, LEVEL_2, KITTY = b"\x1b[>4;1m", b"\x1b[>4;2m", b"\x1b[>1u"


@pytest.mark.parametrize(
    ("forms", "legacy", "level_1", "level_2", "kitty"),
    [
        ("^[[27;2;13~ ^[[13;2u", "\r", "^[[27;2;13~", "^[[27;2;13~", "^[[13;2u"),
        ("^[[27;5;105~ ^[[105;5u ^[[105;69u", "\t", "\t", "^[[27;5;105~", "^[[105;5u"),
        ("^[[27;6;65~ ^[[97;6u", "\x01", "\x01", "^[[27;6;65~", "^[[97;6u"),
        ("^[[27;5;59~ ^[[59;5u", ";", "^[[27;5;59~", "^[[27;5;59~", "^[[59;5u"),
        ("^[[27;3;120~ ^[[120;3u", "^[x", "^[x", "^[[27;3;120~", "^[[120;3u"),
        ("^[[27;2;65~ A", "A", "A", "A", "A"),
        ("^[[127;5u", "\b", "\b", "^[[27;5;127~", "^[[127;5u"),
        ("^[[Z ^[[9;2u", "^[[Z", "^[[Z", "^[[Z", "^[[9;2u"),
        ("^[ ^[[27u", "^[", "^[", "^[", "^[[27u"),
        ("\x03", "\x03", "\x03", "\x03", "^[[99;5u"),
        ("^[X", "^[X", "^[X", "^[X", "^[[120;4u"),
        ("^[OR ^[[13~", "^[OR", "^[OR", "^[OR", "^[[13~"),
        ("^[[57414u ^[OM", "\r", "\r", "\r", "^[[57414u"),
        ("^[[57417;5u", "^[[1;5D", "^[[1;5D", "^[[1;5D", "^[[1;5D"),
    ],
)
def test_a_modified_key_comes_in_the_form_asked_for(forms, legacy, level_1, level_2, kitty):
    for typed in forms.replace("^[", "\x1b").encode().split(b" "):
        read = [app_reads("xterm", typed, asked) for asked in (b"", LEVEL_1, LEVEL_2, KITTY)]
        spelt = [each.decode().replace("\x1b", "^[") for each in read]
        assert spelt == [legacy, level_1, level_2, kitty]


@pytest.mark.parametrize(
    ("on", "off"),
    [(LEVEL_1, b"\x1b[>4m"), (LEVEL_2, b"\x1b[>4;0m"), (LEVEL_1, b"\x1bc"), (KITTY, b"\x1b[<u")],
)
def test_the_request_outlasts_a_snapshot_and_can_be_withdrawn(on, off):
    emulator = Emulator(24, 80)
    for byte in on:
        emulator.feed(bytes([byte]))
    emulator = Emulator.from_snapshot(emulator.snapshot())
    assert emulator.window().keys == KeyMode.MODIFIED
    emulator.feed(off)
    assert not emulator.window().keys


def test_an_app_is_told_only_of_the_flags_that_are_honoured():
    assert Emulator(24, 80).feed(b"\x1b[?u\x1b[>31u\x1b[?u").replies == b"\x1b[?0u\x1b[?1u"
