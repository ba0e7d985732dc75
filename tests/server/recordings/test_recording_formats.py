"""The readers of asciicast and ttyrec, and `termhost export`."""

import bz2
import gzip
import io
import json
import lzma
import struct
import subprocess
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from termhost.cli import main
from termhost.config import MAX_SCREEN_SIDE
from termhost.errors import TermhostError
from termhost.recordings import compression
from termhost.recordings.formats import (
    Chunk,
    CutRecording,
    read_recording,
    ttyrec_frame,
    write_ttyrec,
)
from tests.support.casts import SAMPLE, cast
from tests.support.hosts import TERMHOST


def tape_of(data):
    return read_recording(io.BufferedReader(io.BytesIO(data)))


def read(data):
    """The frames that can be read, and what stopped the reading."""
    chunks = []
    try:
        chunks.extend(tape_of(data).chunks)
    except CutRecording as damage:
        return chunks, str(damage)
    return chunks, ""


def as_ttyrec(data):
    out = io.BytesIO()
    write_ttyrec(tape_of(data), out)
    return out.getvalue()


def test_v3_has_intervals_comments_and_events_that_are_not_shown():
    data = b"""\
{"version": 3, "term": {"cols": 100, "rows": 30, "type": "xterm"}, "timestamp": 1700000000}
# a comment
[0.5, "o", "one"]
[1.0, "i", "typed"]
[0.25, "m", "a marker"]
[0.25, "r", "90x20"]
[1, "o", "two"]
[0.5, "x", "0"]
"""
    recording = tape_of(data)
    assert (recording.start, recording.size) == (1700000000, (30, 100))
    assert list(recording.chunks) == [Chunk(0.5, b"one"), Chunk(2, size=(20, 90)), Chunk(3, b"two")]


@pytest.mark.parametrize(
    "resave",
    [
        lambda data: b"\xef\xbb\xbf" + data,
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: b"\n" + data.replace(b"\n", b"\n\n"),
        lambda data: data.rstrip(),
    ],
)
def test_what_an_editor_does_to_a_file_changes_nothing(resave):
    chunks, damage = read(resave(SAMPLE.read_bytes()))
    assert (chunks, damage) == read(SAMPLE.read_bytes())
    assert [chunk.time for chunk in chunks] == [0.05, 0.1, 0.25]
    assert "café".encode() in chunks[0].output


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"Dear diary,\nnothing happened.\n", "not a recording"),
        (b"\0" * 100, "not a recording"),
        (b"\x7fELF\x02\x01\x01" + b"\0" * 57, "not a recording"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a recording"),
        (b'{"name": "package"}\n', "line 1 is not an asciicast header"),
        (b'{"version": 2, "width": NaN, "height": 24}\n', "line 1 is not an asciicast header"),
        (b'{"version": 4, "width": 80, "height": 24}', "version 4 is not supported"),
        (b'{\n"version": 1,\n"stdout": [[1, "cut', "cut or damaged at line 3"),
        (gzip.compress(b"Dear diary, nothing happened.", mtime=0), "not a recording"),
        (bz2.compress(cast())[:30], "cannot be unpacked"),
        (b"\x28\xb5\x2f\xfd" + bytes(20), "unzstd"),
        *((cast().decode().encode(name), "as UTF-8") for name in ("utf-16", "utf-16-be", "utf-32")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_recording_is_refused_with_the_cause(data, cause):
    with pytest.raises(TermhostError, match=cause):
        tape_of(data)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_files_are_read_within_bounds(pack, monkeypatch):
    plain = as_ttyrec(cast(*([n, "o", f"{n**9} "] for n in range(2000))))
    half = len(plain) // 2
    assert read(pack(plain[:half]) + pack(plain[half:])) == read(plain)
    chunks, damage = read(pack(plain[:half]) + pack(plain[half:])[:-200])
    assert len(chunks) > 900
    assert "cannot be unpacked" in damage
    monkeypatch.setattr(compression, "MAX_UNPACKED_BYTES", half)
    assert read(pack(plain))[1] == f"it unpacks to more than {half} bytes"


def test_xz_cannot_ask_for_any_amount_of_memory(monkeypatch):
    monkeypatch.setattr(compression, "MAX_XZ_MEMORY_BYTES", 1 << 20)
    with pytest.raises(TermhostError, match="Memory usage limit"):
        tape_of(lzma.compress(cast()))


@pytest.mark.parametrize("indent", [None, 2])
def test_v1_has_delays(indent):
    whole = {"version": 1, "width": 40, "height": 9, "stdout": [[0.5, "é"], [1, "b"], ["x"]]}
    data = json.dumps(whole, indent=indent).encode()
    assert tape_of(data).size == (9, 40)
    assert read(data) == ([Chunk(0.5, "é".encode()), Chunk(1.5, b"b")], "it is damaged at frame 3")


@pytest.mark.parametrize("encoding", ["cp437", "utf-8"])
def test_a_ttyrecs_encoding_is_told_from_more_than_its_first_corner(encoding):
    texts = ["plain", "─┐", "│··@·│", "└────┘"]
    chunks, _ = read(b"".join(ttyrec_frame(1, text.encode(encoding)) for text in texts))
    assert [chunk.output.decode() for chunk in chunks] == texts


def test_export_draws_the_last_screen_in_the_encoding_given(tmp_path):
    source, picture = tmp_path / "old.ttyrec.gz", tmp_path / "end.svg"
    frames = ttyrec_frame(1, b"first") + ttyrec_frame(2, b"\x1b[2J\x1b[Hlast\xc4\xbf")
    source.write_bytes(gzip.compress(frames))
    command = [*TERMHOST, "export", source, "--output", picture, "--encoding", "CP437"]
    subprocess.run(command, check=True, capture_output=True)
    assert "".join(ElementTree.parse(picture).getroot().itertext()).split() == ["last", "─", "┐"]


def test_text_in_another_encoding_is_not_passed_off_as_utf_8():
    data = cast([1, "o", "fine"]) + '[2, "o", "café"]\n'.encode("latin-1")
    assert read(data) == ([Chunk(1, b"fine")], "line 3 is not UTF-8 text")


moments = st.lists(st.tuples(st.integers(0, 10**6), st.text(min_size=1, max_size=20)), min_size=1)


def cast_of(moments):
    return cast(*([ms / 1000, "o", text] for ms, text in sorted(moments)))


@given(moments)
def test_export_keeps_every_byte_and_time(moments):
    (opening, *chunks), damage = read(as_ttyrec(cast_of(moments)))
    assert (opening, damage) == (Chunk(0, size=(24, 80)), "")
    assert [(round(f.time * 1000), f.output.decode()) for f in chunks] == sorted(moments)


@given(moments, st.booleans(), st.data())
def test_a_file_cut_anywhere_gives_what_came_before_and_says_so(moments, ttyrec, data):
    whole = as_ttyrec(cast_of(moments)) if ttyrec else cast_of(moments)
    everything = read(whole)[0]
    ends = [22 if ttyrec else whole.index(b"\n")]
    for chunk in everything[ttyrec:]:
        ends.append(
            ends[-1] + 12 + len(chunk.output) if ttyrec else whole.index(b"\n", ends[-1] + 1)
        )
    cut = data.draw(st.integers(ends[0], len(whole)))

    chunks, damage = read(whole[:cut])
    count = ttyrec + sum(end <= cut for end in ends[1:])
    assert chunks[:count] == everything[:count]
    assert len(chunks) <= count + ttyrec
    assert bool(damage) == (cut not in ends and (ttyrec or cut - 1 not in ends))


numbers = st.one_of(st.integers(), st.floats(), st.sampled_from([2, 3, 10**400]))
values = st.recursive(numbers | st.text(max_size=5) | st.none(), st.lists, max_leaves=4)
headers = st.fixed_dictionaries(
    {"version": st.sampled_from([2, 3]), "width": numbers, "height": numbers},
    optional={"term": st.fixed_dictionaries({"cols": values, "rows": values}), "timestamp": values},
)
sizes = st.builds("{}x{}".format, numbers, numbers)
lines = st.tuples(numbers, st.sampled_from("or"), sizes | values) | values
odd_casts = st.builds(
    lambda *parts: "\n".join(map(json.dumps, parts)).encode(), headers, lines, lines, lines
)
words = st.integers(0, 40) | st.integers(0, (1 << 32) - 1)
odd_ttyrecs = st.lists(
    st.builds(struct.pack, st.just("<III"), words, words, words) | st.binary(max_size=40)
).map(b"".join)


@given(odd_casts | odd_ttyrecs | st.binary())
def test_any_bytes_give_sane_frames_or_a_clear_error(data):
    try:
        chunks, _ = read(data)
    except TermhostError as error:
        assert str(error).isprintable()
        return
    assert all(0 <= one.time <= other.time for one, other in pairwise(chunks))
    for size in filter(None, [tape_of(data).size, *(chunk.size for chunk in chunks)]):
        assert all(isinstance(side, int) and 1 <= side <= MAX_SCREEN_SIDE for side in size)


def test_export_reads_a_pipe_and_says_where_a_file_is_cut():
    command = [*TERMHOST, "export", "/dev/stdin", "--output", "-"]
    result = subprocess.run(command, input=SAMPLE.read_bytes()[:-9], capture_output=True)
    assert result.returncode == 0
    assert b"exported as far as it goes; it is cut or damaged at line 4" in result.stderr
    assert [chunk.size for chunk in read(result.stdout)[0]] == [(10, 40), None, (12, 60)]


def test_a_failed_export_spoils_no_file(tmp_path):
    precious, junk = tmp_path / "precious.cast", tmp_path / "junk"
    precious.write_bytes(cast())
    junk.write_text("no recording at all")
    for source, cause in [(precious, "onto itself"), (junk, "not a recording")]:
        result = CliRunner().invoke(main, ["export", str(source), "--output", str(precious)])
        assert result.exit_code == 1
        assert cause in result.output
        assert precious.read_bytes() == cast()
