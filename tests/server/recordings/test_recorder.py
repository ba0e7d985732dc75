"""The recorder and its archive, without a server: catching up after a kill, and the bounds."""

import asyncio
import functools
import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from curterm import Size
from termhost.config import Config, Settings
from termhost.recordings.archive import Archive
from termhost.recordings.catalogue import RecordingInfo, list_recordings
from termhost.recordings.recorder import DOUBT, Bookmark, Recorder
from termhost.sessions.storage.folder import Description
from termhost.store.state_dir import StateDir
from termhost.util.background import on_disk
from tests.support import casts

SIZE = 24, 80


def in_loop(test):
    return functools.wraps(test)(lambda *a, **k: asyncio.run(test(*a, **k)))


def archive_in(folder, is_mine=lambda session: True, workers=1, **limits):
    config = Config(state_dir=folder, workers=workers, recordings=limits)
    return Archive(Settings(config=config), is_mine)


def name(number):
    return f"{number:010x}"


def record(archive, number=0, bookmark=None, journal=b"", size=SIZE):
    about = Description(id=name(number), owner="ada", app="sh", started=time.time())
    recorder = Recorder(archive, about, bookmark or Bookmark())
    recorder.start(Size(*size), journal)
    return recorder


def kill(recorder):
    os.close(recorder._fd)


async def on_disk_now(folder):
    await on_disk(lambda: None)
    return {path.stem: path.stat().st_size for path in (folder / "recordings").iterdir()}


chunks = st.lists(st.sampled_from([*(bytes([b]) for b in "a\0é語".encode()), b"aaa", b"\xff"]))


@given(chunks, chunks, chunks, chunks, st.binary(max_size=5).filter(lambda b: b"\n" not in b))
def test_a_kill_at_any_moment_loses_and_doubles_nothing(saved, recorded, unrecorded, later, torn):
    with tempfile.TemporaryDirectory() as folder:
        archive, bookmark = archive_in(Path(folder)), Bookmark()
        first = record(archive, bookmark=bookmark)
        list(map(first.output, saved))
        checkpoint = replace(bookmark) if saved else Bookmark()
        list(map(first.output, recorded))
        kill(first)
        with archive.path(name(0)).open("ab") as file:
            file.write(torn)

        journal = b"".join(recorded + unrecorded).rstrip(b"\0")
        kill(record(archive_in(Path(folder)), 0, replace(checkpoint), journal))
        third = record(archive_in(Path(folder)), 0, checkpoint, journal)
        list(map(third.output, [*later, b"."]))
        third.close()

        whole = b"".join(saved + recorded + unrecorded + later).replace(b"\0", b"") + b"."
        assert casts.output(archive.path(name(0))) == whole.decode(errors="replace")


def test_without_a_whole_journal_the_doubt_is_marked_and_the_size_is_right(tmp_path):
    archive = archive_in(tmp_path)
    kill(record(archive))
    record(archive_in(tmp_path), journal=None, size=(30, 100)).close()
    assert [event[1:] for event in casts.events(archive.path(name(0)))] == [
        ["m", DOUBT],
        ["r", "100x30"],
    ]


def test_a_recording_that_has_stopped_stays_stopped(tmp_path):
    archive, bookmark = archive_in(tmp_path, file_bytes=400), Bookmark()
    recorder, path = record(archive, bookmark=bookmark), archive.path(name(0))
    for data in (b"kept", b"x" * 400, b"fits, but after a gap"):
        recorder.output(data)
    assert not recorder.running
    assert not record(archive_in(tmp_path), 0, bookmark, b"more").running
    assert casts.output(path) == "kept"

    path.unlink()
    assert not record(archive_in(tmp_path), 0, bookmark, b"more").running
    assert not path.exists()


def test_a_recording_that_could_not_begin_does_not_begin_halfway(tmp_path):
    bookmark = Bookmark()
    assert not record(archive_in(tmp_path, file_bytes=10), bookmark=bookmark).running
    assert not record(archive_in(tmp_path), bookmark=bookmark).running
    assert not record(archive_in(tmp_path), journal=b"before any checkpoint").running
    assert list((tmp_path / "recordings").iterdir()) == []


def test_a_damaged_file_stops_the_recording(tmp_path):
    archive = archive_in(tmp_path)
    kill(record(archive))
    with archive.path(name(0)).open("ab") as file:
        file.write(b"[what\n")
    assert not record(archive_in(tmp_path)).running


@in_loop
async def test_the_total_holds_at_every_write_even_if_all_are_live(tmp_path):
    archive = archive_in(tmp_path, total_bytes=5000)
    for number in (1, 0):
        old = record(archive, number)
        old.output(b"x" * 1000)
        old.close()
    live = [record(archive, number) for number in (2, 3)]
    recovery_queue = []
    while any(recorder.running for recorder in live):
        for recorder in live:
            recorder.output(b"y" * 100)
            files = await on_disk_now(tmp_path)
            assert sum(files.values()) <= 5000
            recovery_queue.append("".join(sorted(stem[-1] for stem in files)))
    # The first to be stopped is then the oldest, and gives way to the other.
    assert list(dict.fromkeys(recovery_queue))[:3] == ["0123", "023", "23"]
    assert sum(files.values()) > 4800


@in_loop
async def test_tidying_removes_the_old_and_then_the_oldest_of_this_workers_own(tmp_path):
    archive = archive_in(tmp_path, lambda id: id != name(9), 2, total_bytes=5000, keep_days=10)
    live = record(archive, 0)
    ages = {name(1): 11, name(2): 3, name(3): 2, name(4): 1, name(9): 50, "a-copy": 50}
    for stem, days in ages.items():
        archive.path(stem).write_bytes(b"x" * 1000)
        os.utime(archive.path(stem), (time.time() - days * 86400,) * 2)
    os.utime(archive.path(name(0)), (0, 0))
    await archive.tidy()
    assert set(await on_disk_now(tmp_path)) == {*map(name, (0, 3, 4, 9)), "a-copy"}

    archive.path(name(4)).unlink()
    await archive.tidy()
    live.output(b"y" * 1000)
    live.close()
    assert name(3) in await on_disk_now(tmp_path), "the room that was freed by hand is used"


@in_loop
async def test_age_alone_removes_a_recording(tmp_path):
    for number in (0, 1):
        record(archive_in(tmp_path), number).close()
    archive = archive_in(tmp_path, keep_days=1)
    os.utime(archive.path(name(0)), (time.time() - 90_000,) * 2)
    await archive.tidy()
    assert list(await on_disk_now(tmp_path)) == [name(1)]


def test_the_list_reads_version_1_and_passes_over_other_files(tmp_path):
    state = StateDir(tmp_path)
    state.recordings.mkdir()
    path = state.recordings / casts.SAMPLE.name
    path.write_bytes(casts.SAMPLE.read_bytes() + b'[9, "o", "half a li')
    for number, junk in enumerate([b"", b"[]\n", b"\xff\n", casts.cast()]):
        (state.recordings / f"{name(number)}.cast").write_bytes(junk)
    assert list_recordings(state) == [RecordingInfo(path.stem, "ada", "notes", 1.7e9, 0.25, path)]
    assert list_recordings(state, "bob") == []
