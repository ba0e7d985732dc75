r"""The menu behind Ctrl-\."""

import pytest

from tests.support.apps import key_logger
from tests.support.callers import emulator_for


@pytest.mark.parametrize("term", ["xterm-256color", "adm3a", "dumb"])
def test_the_menu_types_missing_keys_and_detaches(serve, term):
    caller = serve(apps={"keys": key_logger()}).ssh(term=term).expect("typed:")
    caller.type("a\x1c")
    caller.expect("r)edraw", "d)etach").type("\x1c")
    caller.type("\x1ck5" + "\x1ckk" + "\x1ckcs" + "\x1c?b")
    caller.expect(r"typed:a\x1c^[[15~^[[A\x13b").type("\x1cd")
    assert caller.exit_status() == 0
    assert "Detached" in caller.text


def test_the_menu_redraws_and_changes_the_type_and_speed(serve):
    host = serve(apps={"keys": key_logger()})
    caller = host.ssh().expect("typed:")
    caller.screen.feed(b"\x1b[2Jline noise")
    caller.type("\x1cr")
    caller.until(lambda: caller.text.strip() == "typed:")

    caller.type("\x1ctnonesuch\r")
    caller.expect("There is no terminal type nonesuch").type("\x1cs7\r")
    caller.expect("A speed is 0, or from 50").type("\x1cs19200\r\x1cs")
    caller.expect("(now 19200)").type("\r\x1ctvt52")
    caller.expect("vt52").type("\r")
    caller.screen = emulator_for("vt52", 24, 80)
    caller.expect("typed:").type("\x1bA")
    caller.expect("typed:^[[A")
    assert host.sessions()[0]["term"] == "vt52"


def test_every_choice_can_be_seen_at_40_columns(serve):
    caller = serve(apps={"keys": key_logger()}).ssh(size=(24, 40)).expect("typed:")

    def page_to(last):
        shown = [caller.expect("Space:more").cursor_line]
        while last not in shown[-1]:
            caller.type(" ")
            caller.until(lambda: caller.cursor_line != shown[-1] and "more" in caller.cursor_line)
            shown.append(caller.cursor_line)
        return " ".join(shown)

    caller.type("\x1c")
    seen = page_to("sends")
    assert all(label in seen for label in ("r)edraw", "d)etach", "t)erm", "s)peed", "k)eys"))
    caller.type("k")
    caller.expect("F1-12")
    assert "PgUp/Dn" in page_to("c Ctrl")
    caller.type("5")
    caller.expect("typed:^[[15~")
