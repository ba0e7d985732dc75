"""What is taken for a transfer, on a real PTY whose app is the test."""

import asyncio
import contextlib
import os
import tty
from types import SimpleNamespace

import pytest

from termhost.config import Config, Settings
from termhost.sessions import transfer, transfer_filter
from termhost.sessions.pty import Pty
from termhost.sessions.transfer_filter import TransferFilter
from termhost.util.zmodem import ABORT, FINISH
from tests.support.waiting import PATIENCE

OFFER = b"**\x18B00000000000000\r\x8a\x11"


class Line:
    """An app's PTY, and a player who takes all that there is."""

    def __init__(self, folder, attached=True):
        master, self.app = os.openpty()
        tty.setraw(self.app)
        self.shown = self.passed = b""
        self.transfers = []
        self.pty = Pty(
            master,
            read=lambda fd: self.filter.read(fd),
            interpret=self._show,
            on_turn_end=lambda _: None,
            on_input_drained=lambda: None,
        )
        outputs = SimpleNamespace(player=self if attached else None)
        self.filter = TransferFilter(self.pty, folder, outputs, Settings(config=Config()))

    async def write(self, *pieces):
        """Each is read by itself."""
        for piece in pieces:
            os.write(self.app, piece)
            await asyncio.sleep(0.01)

    async def until(self, condition):
        async with asyncio.timeout(PATIENCE):
            while not condition():  # noqa: ASYNC110
                await asyncio.sleep(0.01)

    def follow_transfer(self, transfer):
        self.passed += transfer.take_output()
        if transfer not in self.transfers:
            self.transfers.append(transfer)

    def close(self):
        self.filter.close()
        self.pty.close()
        os.close(self.app)

    def _show(self, output, deadline):
        self.shown += output
        return True


@pytest.fixture
def on_a_line(tmp_path, monkeypatch):
    monkeypatch.setattr(transfer, "PAUSE_SECONDS", 0.1)

    async def run(scene, **settings):
        with contextlib.closing(Line(tmp_path, **settings)) as line:
            await scene(line)

    return lambda scene, **settings: asyncio.run(run(scene, **settings))


def test_a_header_in_pieces_and_a_lost_over_and_out(on_a_line):
    async def scene(line):
        await line.write(b"Password: *", b"*")
        await line.until(lambda: line.shown == b"Password: **")
        await line.write(OFFER[2:7], OFFER[7:], b"data", FINISH[:5], FINISH[5:], b"\r\x8a", b"Menu")
        await line.until(lambda: line.shown == b"Password: **Menu")
        assert line.passed == OFFER + b"data" + FINISH + b"\r\x8aOO"

    on_a_line(scene)


def test_a_wrong_checksum_and_a_flood_of_headers_are_text(on_a_line, monkeypatch):
    monkeypatch.setattr(transfer_filter, "monotonic", lambda: 100.0)

    async def scene(line):
        await line.write(wrong := b"**\x18B00000000000001")
        await line.until(lambda: line.shown == wrong)
        for number in range(8):
            await line.write(b"%s%s<%d>" % (OFFER, ABORT, number))
            await line.until(lambda number=number: b"<%d>" % number in line.shown)
        assert (len(line.transfers), line.shown.count(OFFER)) == (5, 3)

    on_a_line(scene)


def test_silence_cancels_both_sides(on_a_line, monkeypatch):
    monkeypatch.setattr(transfer, "MAX_SILENCE_SECONDS", 0.1)

    async def scene(line):
        await line.write(OFFER)
        await line.until(lambda: line.transfers and not line.filter.transfer)
        assert (line.transfers[0].ending, line.passed) == ("silence", OFFER + ABORT)
        assert os.read(line.app, 100) == ABORT

    on_a_line(scene)


def test_with_no_player_it_is_cancelled_and_what_follows_is_shown(on_a_line):
    async def scene(line):
        await line.write(b"rz\r" + OFFER + b"Failed.")
        await line.until(lambda: line.shown == b"Failed.")
        assert os.read(line.app, 100) == ABORT

    on_a_line(scene, attached=False)
