"""A Commodore and an Atari call: the picker, the lobby and nano, at 40 columns."""

import pytest

from curterm import Attr, Key, KeyDecoder, Text, load_entry
from tests.support.apps import key_logger
from tests.support.hosts import Host
from tests.support.micros import Atari, Commodore, MicroCaller
from tests.support.programs import require

PASSWORD_KEYS = "correct horse\r"
MICROS = {"petscii": Commodore, "atascii": Atari}


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    nano = {"command": [require("nano", "nano"), "--ignorercfiles"], "title": "Nano"}
    listeners = [
        *({"protocol": "raw", "term": term} for term in MICROS),
        {"protocol": "raw", "app": "keys"},
        {"protocol": "raw", "app": "keys", "login": False},
    ]
    apps = {"keys": key_logger() | {"title": "Key Logger"}, "nano": nano}
    host = Host(tmp_path_factory.mktemp("micros"), apps=apps, listen=listeners)
    try:
        yield host.add_user(*MICROS, "ada", "bob").start()
    finally:
        host.close()


def reversed_text(caller, line):
    cells, styles = caller.screen.window().rows[line]
    return "".join(c for c, style in zip(cells, styles, strict=True) if style.attrs & Attr.REVERSE)


@pytest.mark.parametrize("term", MICROS)
def test_the_lobby_and_nano(host, term):
    micro = MICROS[term]()
    caller = host.keep(MicroCaller(host.ports[list(MICROS).index(term)], micro))
    caller.at_prompt("login: ").type(term + "X")
    caller.expect(f"login: {term}X").type(micro.RUB_OUT + micro.keys("\r"))
    caller.at_prompt("Password: ").type(PASSWORD_KEYS)
    caller.expect(f"Welcome, {term}", "Key Logger", "Nano", "quit").type(micro.DOWN)
    chosen = next(y for y, line in enumerate(caller.text.split("\n")) if "Nano" in line)
    caller.until(lambda: "Nano" in reversed_text(caller, chosen))
    assert "Key Logger" not in reversed_text(caller, chosen - 1)

    caller.type("\r")
    caller.expect("New Buffer", "Exit").type('One "line"\rTwo')
    caller.expect("Two").type(micro.UP + micro.LEFT + micro.LEFT + micro.RIGHT + micro.keys("X"))
    caller.expect('\nOnXe "line"\nTwo\n')
    # Enough lines to scroll nano's window, between its title and its help.
    caller.type(micro.DOWN + micro.keys("".join(f"\rline {n}" for n in range(30))))
    rows = micro.lines - 4
    caller.expect("".join(f"\nline {n}" for n in range(30 - rows, 30)))
    caller.until(lambda: micro.cursor == (rows, len("line 29")))
    assert len(reversed_text(caller, 0)) == 40
    assert "New Buffer   Modified" in reversed_text(caller, 0)
    assert "\ufffd" not in caller.text

    caller.type(micro.MENU + micro.keys("l"))
    caller.expect(f"Welcome, {term}")


@pytest.mark.parametrize("font", [Commodore.UPPER_FONT, Commodore.LOWER_FONT], ids=["up", "low"])
def test_a_commodore_reads_and_answers_the_picker_in_either_font(host, font):
    caller = host.keep(MicroCaller(host.ports[3], Commodore(font=font)))
    caller.find(r"(?i)\n  7  petscii\n  8  petscii-80\n")
    caller.type("7\r")
    caller.expect("typed:").type("aB")
    caller.expect("typed:aB")


def test_a_commodore_is_asked_its_type_before_its_password(host):
    caller = host.keep(MicroCaller(host.ports[2], Commodore(80, font=Commodore.LOWER_FONT)))
    caller.at_prompt("login: ").type("ada\r")
    caller.at_prompt("[dumb]: ").type("petscii-80\r")
    caller.expect("Password:").type(PASSWORD_KEYS)
    caller.expect("typed:")


def test_an_atari_logs_in_and_reads_and_answers_the_picker(host):
    caller = host.keep(MicroCaller(host.ports[2], Atari()))
    caller.at_prompt("login: ").type("bob\r")
    caller.at_prompt("Password: ").type(PASSWORD_KEYS)
    caller.at_prompt("[dumb]: ")
    # CR and LF are shown as graphics, at the ends of each row.
    rows = [row[1:39].strip() for row in caller.text.split("\n")]
    assert rows[:2] == ["Which terminal do you have?", "Type a number, or a name such as wy50."]
    assert rows[10:12] == ["9  ATASCII", "Terminal [dumb]:"]
    caller.type("9\r")
    caller.expect("typed:").type(b"a" + Atari.UP + b"\x7f")
    caller.expect(r"typed:a^[[A\t")


@pytest.mark.parametrize(
    ("term", "sent", "events"),
    [
        ("petscii", b"A\xc1a\xa0\x8d\x03\x1b", [Text("aAA \r\x03\x1b")]),
        ("petscii", b"\\^_\xc0\xba\xdd\xa9\xde\x96", [Text("\\^_`{|}~")]),
        ("petscii", b"\x11\x1d\x13\x89", [Key("down"), Key("right"), Key("home"), Key("f2")]),
        ("petscii", b"\x14", [Key("backspace", control="\x7f")]),
        ("atascii", b"aA\xe1\x7f\x9b}", [Text("aAa\t\r\x1c")]),
        ("atascii", b"`{|\x9e\x9f\xfd", [Text("`{|}~")]),
        ("atascii", b"\x1c\x1e\xfe\xff", [Key("up"), Key("left"), Key("delete"), Key("insert")]),
        ("atascii", b"~", [Key("backspace", control="\x7f")]),
    ],
)
@pytest.mark.parametrize("charset", ["ascii", "utf-8"])
def test_keys(term, charset, sent, events):
    decoder = KeyDecoder(load_entry(term), charset)
    found = decoder.feed(sent) + decoder.flush()
    if all(isinstance(event, Text) for event in found):
        found = [Text("".join(event.text for event in found))]
    assert found == events
