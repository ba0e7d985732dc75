"""Menus: that they fit any window, and stay fresh without working for ever."""

import asyncio
import contextlib
import random
import socket

import pytest

from curterm import Size
from termhost.calls.call import Call, TerminalInfo
from termhost.calls.terminal import CallerTerminal
from termhost.lobby import menus
from termhost.lobby.layout import Content, Item, ScreenLayout, TeletypeLayout
from termhost.lobby.menus import PAUSED, Listing, Menu
from termhost.lobby.text import Field
from tests.support.callers import emulator_for
from tests.support.waiting import PATIENCE

COMMANDS = {"e": "end a session", "w": "watch", "p": "password", "k": "add a key", "q": "quit"}
WAITING = Field("session waiting for 3 h", short="waiting")
TITLES = ["NetHack", "日本語の長い題名" * 9, "A long title " * 9, "e\u0301" * 50, "\x1b[5m"]


def items(*names):
    return [Item(name, [Field(name)]) for name in names]


def test_at_any_size_the_selected_item_is_shown_and_every_key_leads_to_a_shown_item():
    chance = random.Random(1)
    for _ in range(300):
        size = Size(chance.choice([1, 2, 3, 5, 9, 24, 60]), chance.choice([1, 2, 7, 20, 40, 132]))
        count = chance.choice([1, 3, 80])
        listed = [Item("", [Field(chance.choice(TITLES)), WAITING]) for _ in range(count)]
        banner = "\n".join(chance.choices([*TITLES, ""], k=chance.choice([0, 2, 15])))
        note = chance.choice(["", *TITLES])
        content = Content("Welcome", listed, chance.randrange(count), COMMANDS, banner, note)
        assert TeletypeLayout(content, size).draw().size == size
        layout = ScreenLayout(content, size, can_highlight=chance.random() < 0.5)
        text = layout.draw().text
        assert content.selected in layout.choices.values()
        for key, index in layout.choices.items():
            pointer = ">" if index == content.selected else " "
            assert f"\n {pointer} {key})"[: size.columns + 1].rstrip() in "\n" + text
        if size.columns >= 40 and size.lines >= 9:
            assert all(f"{key}) {label}" in text for key, label in COMMANDS.items())


@pytest.mark.parametrize(
    ("columns", "rows"),
    [
        (40, [" > 1) NetHack                  waiting", "   2) 日本語の長い題名日本...  waiting"]),
        (20, [" > 1) NetHack", "   2) 日本語の..."]),
    ],
)
def test_columns_are_shortened_then_cut_then_dropped(columns, rows):
    listed = [Item("", [Field(title), WAITING]) for title in TITLES[:2]]
    window = ScreenLayout(Content("", listed, 0, COMMANDS), Size(24, columns)).draw()
    assert window.text.splitlines()[2:4] == rows


def test_a_teletype_gets_plain_lines():
    listed = [Item("", [Field("NetHack"), WAITING]), *items("High scores")]
    content = Content("Welcome, ada", listed, 0, COMMANDS, "News", "A note.", "2 playing")
    assert TeletypeLayout(content, Size(11, 72)).draw().text.splitlines() == [
        *("  News", "", "  Welcome, ada", ""),
        *("  1) NetHack      session waiting for 3 h", "  2) High scores", ""),
        "  e) end a session  w) watch  p) password  k) add a key  q) quit",
        *("  A note.", "  Your choice:"),
    ]


@contextlib.asynccontextmanager
async def showing(menu, term="xterm-256color"):
    """Yields the means to type and to wait for a text, and the task that has the choice."""
    near, far = socket.socketpair()
    near.setblocking(False)
    terminal, screen = (
        CallerTerminal(Call(far, TerminalInfo(term=term))),
        emulator_for(term, 24, 80),
    )

    async def expect(text):
        while text not in screen.text:
            screen.feed(await asyncio.get_running_loop().sock_recv(near, 1 << 16))

    with near, contextlib.closing(terminal):
        async with asyncio.timeout(PATIENCE):
            yield near.sendall, expect, asyncio.create_task(menu.choose(terminal))


def test_a_list_is_refreshed_under_its_highlight_until_nobody_is_there(monkeypatch):
    monkeypatch.setattr(menus, "REFRESH_SECONDS", 0.01)
    monkeypatch.setattr(menus, "UNATTENDED_SECONDS", 0.1)
    names, asked = ["bob", "cleo"], []

    async def refresh():
        asked.append(True)
        return Listing(items(*names))

    async def run():
        menu = Menu("Watch", items(*names), start_at="cleo", refresh=refresh)
        async with showing(menu) as (send, expect, choice):
            await expect(PAUSED)
            asked.clear()
            names.insert(0, "ada")
            await asyncio.sleep(10 * menus.REFRESH_SECONDS)
            assert not asked
            send(b" ")
            await expect("> 3) cleo")
            send(b"\r")
            assert await choice == 2

    asyncio.run(run())


@pytest.mark.parametrize(
    "paste", [b"\x1b[200~1\rq\x1b[201~", b"---- BEGIN SSH2 PUBLIC KEY ----\r1\r"], ids=repr
)
def test_a_paste_chooses_nothing(paste):
    async def run():
        async with showing(Menu("Apps", ["one", "two"], COMMANDS)) as (send, expect, choice):
            await expect("2) two")
            send(paste)
            # A key that follows too closely is taken for more of the paste.
            while not (await asyncio.wait([choice], timeout=0.8))[0]:
                send(b"2")
            assert choice.result() == 1

    asyncio.run(run())
