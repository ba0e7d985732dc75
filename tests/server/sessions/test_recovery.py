"""A session's folder, written as a server writes it and cut off at each step, without a server."""

import asyncio
import errno
import os
import threading
from unittest.mock import Mock

import pytest

from termhost.emulator import Emulator
from termhost.sessions.output import OutputProcessor
from termhost.sessions.storage import checkpointer as checkpointer_module
from termhost.sessions.storage import folder as folder_module
from termhost.sessions.storage.checkpointer import MAX_SEGMENTS, Checkpointer
from termhost.sessions.storage.folder import Description, Folder
from termhost.sessions.storage.journal import MAX_SEGMENT_BYTES, READ_BYTES, segment_paths
from termhost.sessions.storage.recovery import Recovered, recover
from termhost.util.background import on_disk

ABOUT = Description(id="00000000aa", owner="ada", app="app", started=0)


class Writer:
    """Stands in for the PTY and its reader."""

    def __init__(self, folder):
        self.processor = OutputProcessor(Emulator(10, 40), "utf-8")
        self.checkpointer = Checkpointer(folder, Recovered(self.processor), lambda: None)

    def output(self, data):
        source, sink = os.pipe()
        os.write(sink, data)
        self.processor.feed(self.checkpointer.read(source), 0)
        os.close(source)
        os.close(sink)
        self.checkpointer.interpreted(0)

    def resize(self, *size):
        self.processor.emulator.resize(*size)
        self.checkpointer.resized()

    async def checkpoint(self):
        self.checkpointer.checkpoint()
        await self.checkpointer.saved()


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / ABOUT.id)


def live(folder, story):
    """Returns the screen that `story` ends with."""

    async def run():
        writer = Writer(folder)
        await writer.checkpointer.begin(ABOUT)
        await story(writer)
        await writer.checkpointer.saved()
        return writer.processor.emulator.window()

    return asyncio.run(run())


async def checkpoint_inside_a_sequence(writer):
    writer.output(b"\x1b[?2004hbefore \x1b[3")
    await writer.checkpoint()
    writer.output(b"1mafter")


def test_a_session_that_has_written_nothing_comes_back_with_its_size(folder):
    live(folder, lambda writer: asyncio.sleep(0))
    recovered = recover(folder, "utf-8", 0)
    assert (recovered.exact, recovered.processor.emulator.size) == (True, (10, 40))


@pytest.mark.parametrize("files_written", range(5))
def test_a_kill_between_the_files_of_a_checkpoint_loses_nothing(folder, monkeypatch, files_written):
    write, lives = folder_module.write_private, iter(range(1 + files_written))

    def write_until_killed(path, data):
        if next(lives, None) is None:
            raise OSError("killed")
        write(path, data)

    monkeypatch.setattr(folder_module, "write_private", write_until_killed)
    monkeypatch.setattr(Checkpointer, "_fail", lambda self, error: None)

    async def story(writer):
        await checkpoint_inside_a_sequence(writer)
        writer.resize(5, 9)
        await writer.checkpoint()
        writer.output(b" the end")

    screen = live(folder, story)
    recovered = recover(folder, "utf-8", 0)
    assert (recovered.exact, recovered.processor.emulator.window()) == (True, screen)


def test_a_snapshot_of_another_emulator_gives_way_to_the_dump(folder, monkeypatch):
    async def story(writer):
        writer.output(b"\x1b[?2004h\x1b[32mbefore\x1b[m ")
        await writer.checkpoint()
        writer.output(b"after")

    monkeypatch.setattr(checkpointer_module, "SNAPSHOT_FORMAT", "pyghostty 0.0.1")
    screen = live(folder, story)
    recovered = recover(folder, "utf-8", 0)
    assert (recovered.exact, recovered.processor.emulator.window()) == (False, screen)


def test_no_changed_byte_of_a_snapshot_goes_unnoticed(folder):
    live(folder, checkpoint_inside_a_sequence)
    whole = folder.snapshot.read_bytes()
    for at in range(0, len(whole), 23):
        folder.snapshot.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        recovered = recover(folder, "utf-8", 0)
        assert not recovered.exact
        assert "before" in recovered.processor.emulator.window().text


@pytest.mark.parametrize("length", [0, 10, 30, 5000])
def test_a_cut_journal_never_passes_for_whole(folder, length):
    live(folder, checkpoint_inside_a_sequence)
    os.truncate(folder.path / "journal.1", length)
    recovered = recover(folder, "utf-8", 0)
    assert not recovered.exact
    assert "before" in recovered.processor.emulator.window().text


def test_a_folder_that_cannot_be_listed_does_not_pass_for_one_with_no_journal(folder, monkeypatch):
    live(folder, checkpoint_inside_a_sequence)
    monkeypatch.setattr(os, "listdir", Mock(side_effect=OSError(errno.EIO, "I/O error")))
    with pytest.raises(OSError, match="I/O error"):
        recover(folder, "utf-8", 0)


def test_a_stalled_disk_bounds_the_journal_and_a_working_one_empties_it(folder):
    async def story(writer):
        disk = threading.Event()
        on_disk(disk.wait, 30)
        for _ in range(MAX_SEGMENTS * MAX_SEGMENT_BYTES // READ_BYTES):
            if not writer.checkpointer.overfull:
                writer.output(b"x" * READ_BYTES)
        waiting = len(segment_paths(folder.path))
        disk.set()
        assert waiting == MAX_SEGMENTS
        await writer.checkpointer.saved()
        await writer.checkpoint()

    live(folder, story)
    assert segment_paths(folder.path) == {}
