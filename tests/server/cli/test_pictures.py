"""`termhost dump`, and the SVG that it draws."""

import signal
import subprocess
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from curterm.screen.cells import Attr, Style, rgb
from curterm.screen.dump.file import read_dump
from curterm.screen.window import Window
from termhost.cli import main
from termhost.recordings.svg import CELL_HEIGHT, CELL_WIDTH, INK, MARGIN, PAPER, render_svg
from tests.support.apps import script
from tests.support.hosts import TERMHOST
from tests.support.programs import require

SVG = "{http://www.w3.org/2000/svg}"


def characters(svg):
    """Each character that is drawn, with its element's attributes, by line and column."""
    found = {}
    for text in ElementTree.fromstring(svg).iter(f"{SVG}text"):
        line = (int(text.get("y")) - MARGIN) // CELL_HEIGHT
        for x, character in zip(text.get("x").split(), text.text, strict=False):
            found[line, (int(x) - MARGIN) // CELL_WIDTH] = character, text.attrib
    return found


def test_each_format_shows_the_screen_with_the_server_up_and_down(serve, tmp_path):
    host = serve(apps={"app": script(r"printf '\n  \033[31mr\303\251d\033[m <&>'; cat")})
    host.ssh(size=(3, 20)).expect("réd")
    session, file = host.await_event("session-start")["session"], tmp_path / "screen"

    def dump(*words):
        return CliRunner().invoke(main, ["dump", *words, "--config", str(host.config_file)]).output

    def pictures():
        assert dump(session, "--output", str(file)) == ""
        text, svg = (dump(session, "--format", form) for form in ("text", "svg"))
        return read_dump(file)[0], text, svg

    window, text, svg = live = pictures()
    assert text == window.text + "\n" == "\n  réd <&>\n\n"
    assert characters(svg)[1, 3][0] == "é" and characters(svg)[1, 3][1]["fill"] == "#cd3131"
    host.stop()
    assert pictures() == live
    assert "no session" in dump("0123456789")


@pytest.mark.parametrize("hiding", ["8", "34;44", "38;2;9;9;9;48;2;12;12;12"])
def test_text_and_pictures_leave_out_what_the_app_hid(serve, hiding):
    host = serve(apps={"app": script(rf"printf 'one \033[{hiding}msecret\033[m two'; cat")})
    host.ssh(size=(2, 20)).expect("two")
    session = host.await_event("session-start")["session"]
    text, svg = (host.run("dump", session, "--format", form).stdout for form in ("text", "svg"))
    assert text == "one        two\n\n"
    assert "two" in svg and "secret" not in svg


def test_dump_takes_what_was_meant_and_needs_no_right_to_write(serve, tmp_path):
    host = serve(apps={"app": script("echo shown; cat")})
    host.ssh().expect("shown")
    session = host.await_event("session-start")["session"]

    def dump(*words):
        return CliRunner().invoke(main, ["dump", *map(str, words), "--config", host.config_file])

    for name, start in {"s.svg": "<svg", "s.TXT": "shown"}.items():
        assert dump(session[:3], "--output", tmp_path / name).exit_code == 0
        assert (tmp_path / name).read_text().startswith(start)
    dump(session, "--output", tmp_path / "s.svg", "--format", "text")
    assert (tmp_path / "s.svg").read_text().startswith("shown")
    for words, complaint in {
        (session, "--output", tmp_path / "s.png"): "cannot be written as .png",
        (session, "--output", tmp_path / "no" / "s.svg"): "No such file",
        (session, "--output", "/dev/full"): "No space left",
        ("zz", "--output", tmp_path / "s.TXT"): "no session 'zz'",
    }.items():
        result = dump(*words)
        assert result.exit_code and complaint in result.output
    assert (tmp_path / "s.TXT").read_text().startswith("shown")
    assert not (tmp_path / "s.png").exists()

    host.stop(signal.SIGKILL)
    read_only = [require("bwrap", "bubblewrap"), "--ro-bind", "/", "/", *TERMHOST, "dump"]
    for name in (session, session[:3]):
        command = [*read_only, name, "--format", "text", "--config", host.config_file]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        assert (result.stdout.strip(), result.stderr) == ("shown", "")


def test_svg_keeps_text_as_text_and_every_character_in_its_column():
    window = Window.blank(2, 30)
    window.addstr(0, 0, "語e\u0301x </text><script>\uffff")
    window.addstr(1, 0, "secret", Style(Attr.INVIS.value))
    svg = render_svg(window)
    drawn = {place: character for place, (character, _) in characters(svg).items()}
    assert [drawn[0, column] for column in (0, 2, 3, 5, 20)] == ["語", "e", "x", "<", "\ufffd"]
    assert "e\u0301" in svg and "<script" not in svg and "secret" not in svg


def test_svg_has_the_colours_and_attributes():
    styles = [
        Style(Attr.BOLD | Attr.UNDERLINE, 196),
        Style(0, 244, rgb(1, 2, 3)),
        Style(Attr.REVERSE.value),
        Style(Attr.BOLD.value, 7, 7),
    ]
    window = Window.blank(1, 4)
    for column, style in enumerate(styles):
        window.addstr(0, column, "x", style)
    svg = render_svg(window)
    looks = [look for _, look in characters(svg).values()]
    assert [look["fill"] for look in looks] == ["#ff0000", "#808080", PAPER, "#ffffff"]
    assert (looks[0]["font-weight"], looks[0]["text-decoration"]) == ("bold", "underline")
    fills = [rect.get("fill") for rect in ElementTree.fromstring(svg).iter(f"{SVG}rect")]
    assert fills[:3] == [PAPER, "#010203", INK]
