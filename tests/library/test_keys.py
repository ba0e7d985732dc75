"""The key decoder. Every case is fed whole and one byte at a time."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curterm.keys import Focus, Key, KeyDecoder, Modifier, Mouse, Paste, Reply, Text, escape_timeout
from curterm.keys.paste import MAX_PIECE, PATIENCE
from curterm.keys.replies import MAX_STRING
from curterm.terminfo.database import load_entry
from tests.support.entries import require_entry

SHIFT, ALT, CTRL = Modifier.SHIFT, Modifier.ALT, Modifier.CTRL
XTERM = "xterm-256color"


def joined(events):
    """The events with neighbouring text, and the pieces of each paste, put together."""
    result = []
    for event in events:
        match result[-1:], event:
            case [Text(before)], Text(text):
                result[-1] = Text(before + text)
            case [Paste(before, first, False)], Paste(text, False, last):
                result[-1] = Paste(before + text, first, last)
            case _:
                result.append(event)
    return result


def decode(name, data, charset="utf-8"):
    entry = require_entry(name)
    whole, split = KeyDecoder(entry, charset), KeyDecoder(entry, charset)
    events = joined(whole.feed(data) + whole.flush())
    pieces = [event for byte in data for event in split.feed(bytes([byte]))]
    assert joined(pieces + split.flush()) == events
    assert not whole.pending
    return events


@pytest.mark.parametrize(
    ("name", "data", "key"),
    [
        (XTERM, b"\x1bOA", Key("up")),
        (XTERM, b"\x1b[1;5A", Key("up", CTRL)),
        (XTERM, b"\x1b[3;3~", Key("delete", ALT)),
        (XTERM, b"\x1b[1;2B", Key("down", SHIFT)),
        (XTERM, b"\x1b[Z", Key("tab", SHIFT)),
        (XTERM, b"\x1bOk", Key("kp_add")),
        (XTERM, b"\x1bOw", Key("kp_7")),
        (XTERM, b"\x1b[1;2P", Key("f13")),
        (XTERM, b"\x1b[1;2R", Key("f15")),
        (XTERM, b"\x7f", Key("backspace", control="\x7f")),
        ("vt100", b"\x7f", Key("backspace", control="\x7f")),
        ("vt100", b"\x1bOq", Key("kp_1")),
        ("vt100", b"\x1bOt", Key("f5")),
        ("vt220", b"\x1b[1~", Key("home")),
        ("vt220", b"\x1b[28~", Key("help")),
        ("vt52", b"\x1bA", Key("up")),
        ("vt52", b"\x1bP", Key("f1")),
        ("vt52", b"\x1b?q", Key("kp_1")),
        ("adm3a", b"\x0b", Key("up", control="\x0b")),
        ("adm3a", b"\b", Key("left", control="\b")),
        ("wy50", b"\b", Key("backspace", control="\b")),
        ("wy50", b"\x01@\r", Key("f1")),
        ("wy50", b"\x01`\r", Key("f1", SHIFT)),
        ("tvi925", b"\x01I\r", Key("f10")),
        ("linux", b"\x1b[[A", Key("f1")),
        ("putty", b"\x1b[A", Key("up")),
        ("scoansi", b"\x7f", Key("delete", control="\x7f")),
        ("scoansi", b"\x1b[M", Key("f1")),
        ("scoansi", b"\x1b[I", Key("page_up")),
        ("ansi.sys", b"\0H", Key("up")),
    ],
)
def test_an_entrys_own_keys(name, data, key):
    assert decode(name, b"a" + data + b"z") == [Text("a"), key, Text("z")]


@pytest.mark.parametrize(
    ("data", "event"),
    [
        (b"\x1b[A", Key("up")),
        (b"\x1b[1;6D", Key("left", CTRL | SHIFT)),
        (b"\x1b[5C", Key("right", CTRL)),
        (b"\x1bO5C", Key("right", CTRL)),
        (b"\x1b[H", Key("home")),
        (b"\x1bOF", Key("end")),
        (b"\x1b[4~", Key("end")),
        (b"\x1b[6;3~", Key("page_down", ALT)),
        (b"\x1b[11~", Key("f1")),
        (b"\x1b[24;5~", Key("f12", CTRL)),
        (b"\x1b[34~", Key("f20")),
        (b"\x1b[1;2P", Key("f1", SHIFT)),
        (b"\x1b[3$", Key("delete", SHIFT)),
        (b"\x1b[7^", Key("home", CTRL)),
        (b"\x1b[c", Key("right", SHIFT)),
        (b"\x1bOj", Key("kp_multiply")),
        (b"\x1b[27;5;99~", Text("\x03")),
        (b"\x1b[27;2;13~", Text("\r")),
        (b"\x1b[97;4u", Text("\x1bA")),
        (b"\x1b[9;2u", Key("tab", SHIFT)),
        (b"\x1b[127;5u", Key("backspace", CTRL)),
        (b"\x1b[I", Focus(True)),
        (b"\x1b[O", Focus(False)),
        (b"\x1b[<0;1;2M", Mouse("press", 1, 1, 0)),
        (b"\x1b[<18;300;5m", Mouse("release", 3, 4, 299, CTRL)),
        (b"\x1b[<35;3;3M", Mouse("move", 0, 2, 2)),
        (b"\x1b[<32;-4;3M", Mouse("move", 1, 2, 0)),
        (b"\x1b[<65;3;3M", Mouse("press", 5, 2, 2)),
        (b"\x1b[M$\xc3\xa9", Mouse("press", 1, 136, 162, SHIFT)),
    ],
)
def test_common_forms_that_the_entry_lacks(data, event):
    assert decode("vt100", data) == [event]


def test_x10_release_names_the_pressed_button():
    assert decode(XTERM, b'\x1b[M"!!\x1b[M#!!')[1] == Mouse("release", 3, 0, 0)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (XTERM, "plain \r\t\x03\x1c\b\n é日😀"),
        (XTERM, "\x1b"),
        (XTERM, "\x1b\x1bx\x1bO"),
        (XTERM, "\x1b["),
        (XTERM, "\x1bPhello"),
        (XTERM, "\x1b]hello"),
        (XTERM, "\x1b]1;2 and so on"),
        (XTERM, "\x1bP$5\r"),
        (XTERM, "\x1b/word"),
        (XTERM, "\x1b[55296u\x1b[99999999u"),
        ("adm3a", "\x1b[A\x1bOP"),
        ("wy50", "\x01x\x01"),
    ],
)
def test_typing_stays_text(name, text):
    assert decode(name, text.encode()) == [Text(text)]


REPLIES = [
    b"\x1b[?62;22c",
    b"\x1b[>1;4000;29c",
    b"\x1b[12;40R",
    b"\x1b[0n",
    b"\x1b[8;24;80t",
    b"\x1b[?2026;2$y",
    b"\x1b[4;2$y",
    b"\x1b]11;rgb:0000/0000/0000\x07",
    b"\x1b]4;1;rgb:cd/00/00\x1b\\",
    b"\x1bP>|XTerm(379)\x1b\\",
    b"\x1bP1$r0m\x1b\\",
    b"\x1b/Z",
]


@pytest.mark.parametrize("name", [XTERM, "vt100", "vt52", "wy50", "adm3a", "dumb"])
@pytest.mark.parametrize("reply", REPLIES)
def test_late_answers_are_never_typing(name, reply):
    assert decode(name, b"a" + reply + b"z") == [Text("a"), Reply(reply), Text("z")]


@pytest.mark.parametrize(
    ("before", "after", "event"),
    [
        (b"\x1b[?62;", b"22c", Reply(b"\x1b[?62;22c")),
        (b"\x1bP>|a", b"b\x1b\\", Reply(b"\x1bP>|ab\x1b\\")),
        (b"\x1b[<0;", b"1;1M", Mouse("press", 1, 0, 0)),
        (b"\xe6\x97", b"\xa5", Text("日")),
        (b"\x1b[200~\x1b[2", b"01~", Paste("", True, True)),
    ],
)
def test_what_nobody_could_type_outlasts_a_timeout(before, after, event):
    decoder = KeyDecoder(load_entry(XTERM))
    assert decoder.feed(before) + decoder.flush() == []
    assert not decoder.pending
    assert decoder.feed(after) == [event]


def test_only_an_unfinished_sequence_is_pending():
    decoder = KeyDecoder(load_entry(XTERM))
    assert (decoder.feed(b"a\x1b"), decoder.pending) == ([Text("a")], True)
    assert (decoder.flush(), decoder.pending) == ([Text("\x1b")], False)
    assert (decoder.feed(b"\x1bOA"), decoder.pending) == ([Key("up")], False)
    assert (decoder.feed(b"\x1bx"), decoder.pending) == ([Text("\x1bx")], False)


@pytest.mark.parametrize("opening", [b"\x1b[", b"\x1b[?", b"\x1b[<", b"\x1b]0;", b"\x1bP>|"])
def test_an_endless_sequence_is_not_held(opening):
    data = opening + b"1" * (MAX_STRING + 1)
    assert KeyDecoder(load_entry(XTERM)).feed(data) == [Text(data.decode())]


@pytest.mark.parametrize(
    ("name", "charset", "data", "events"),
    [
        (XTERM, "utf-8", b"\xff\xc3\x1bOA", [Text("\ufffd\ufffd"), Key("up")]),
        (XTERM, "ascii", b"\xe9", [Text("\ufffd")]),
        (XTERM, "latin-1", b"\xe9", [Text("é")]),
        ("ansi", "cp437", b"\x9bA", [Text("¢A")]),
        ("vt220-8bit", "latin-1", b"\x9bA\x9b1;5B", [Key("up"), Key("down", CTRL)]),
        ("vt220-8bit", "utf-8", b"\xc3\x9bA\x9bA", [Text("ÛA"), Key("up")]),
    ],
)
def test_charsets(name, charset, data, events):
    assert decode(name, data, charset) == events


def test_a_paste_is_text_whatever_it_holds():
    text = "é\r\x1b[A\x7f\x1b[201\x1b[200~"
    events = decode(XTERM, b"a\x1b[200~" + text.encode() + b"\x1b[201~z\x1b[201~")
    assert events == [Text("a"), Paste(text, True, True), Text("z")]


def test_a_long_paste_comes_in_bounded_pieces():
    text = "x日" * MAX_PIECE
    pieces = KeyDecoder(load_entry(XTERM)).feed(b"\x1b[200~" + text.encode() + b"\x1b[201~")
    assert max(len(piece.text) for piece in pieces) <= MAX_PIECE
    assert joined(pieces) == [Paste(text, True, True)]


def test_a_keystroke_after_silence_ends_a_paste_that_lost_its_end():
    now = 0
    decoder = KeyDecoder(load_entry(XTERM), clock=lambda: now)
    assert decoder.feed(b"\x1b[200~a") == [Paste("a", True, False)]
    now += PATIENCE / 2
    assert decoder.feed(b"\r") == [Paste("\r", False, False)]
    now += PATIENCE
    assert decoder.feed(b"delayed\r" * 9) == [Paste("delayed\r" * 9, False, False)]
    now += PATIENCE
    assert decoder.feed(b"\x1bOA") == [Paste("", False, True), Key("up")]


def test_the_timeout_grows_with_slowness():
    assert escape_timeout(0) == escape_timeout(38400) == 0.025
    assert 0.025 < escape_timeout(1200) < escape_timeout(300) < escape_timeout(1) == 1


FRAGMENTS = st.sampled_from(
    [
        *REPLIES,
        *(b"\x1b" + rest for rest in b"[ [ [ O P ] \\ [M [< [200~ [201~ [27; ]1; P>|".split()),
        *(bytes([byte]) for byte in b"\x1b\x1b\x9b\x01\x07\r\x7f\xc3\xa9;;:0125?$~uMAR@"),
    ]
)


@settings(max_examples=600)
@given(
    st.sampled_from([XTERM, "vt52", "wy50", "vt220-8bit", "ansi.sys", "rxvt"]),
    st.sampled_from(["utf-8", "cp437", "latin-1", "ascii"]),
    st.lists(FRAGMENTS | st.binary(max_size=4), max_size=24).map(b"".join),
)
def test_any_bytes_read_the_same_however_they_are_split(name, charset, data):
    for event in decode(name, data, charset):
        if isinstance(event, Text):
            assert event.text.encode()


def test_keys_that_look_like_answers():
    assert decode(XTERM, b"\x1b/Hello\x1b[1;7R") == [Text("\x1b/Hello"), Key("f3", CTRL | ALT)]
    assert decode("vt52", b"\x1b/K") == [Reply(b"\x1b/K")]


@pytest.mark.parametrize(
    ("data", "typed"), [(b"\x1b/Z", Text("\x1b/Z")), (b"\x1b[1;2R", Key("f15"))]
)
def test_they_are_answers_just_when_awaited(data, typed):
    for awaited, event in ((True, Reply(data)), (False, typed)):
        decoder = KeyDecoder(load_entry(XTERM), is_awaited={data: awaited}.get)
        assert decoder.feed(data) == [event]


@pytest.mark.parametrize("charset", ["ascii", "latin-1", "utf-8"])
def test_eight_bit_controls_are_read_whatever_the_entry_says(charset):
    events = decode("vt220", b"\x9bA\x8fP\x9b28~\x9b5;9R", charset)
    assert events == [Key("up"), Key("f1"), Key("help"), Reply(b"\x9b5;9R")]
