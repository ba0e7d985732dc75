"""The readers of asciicast and ttyrec, and `termhost export`."""

import bz2
import gzip
import io
import json
import lzma
import struct
import subprocess
from itertools import pairwise

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from termhost.cli import main
from termhost.config import MAX_SCREEN_SIDE
from termhost.errors import TermhostError
from termhost.recordings.formats import Chunk, CutRecording, read_recording, write_ttyrec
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
        (b'{"version": 1, "width": 80, "height": 24, "stdout": []}', "version 1 is not supported"),
        (gzip.compress(cast(), mtime=0), "gunzip"),
        (bz2.compress(cast()), "bunzip2"),
        (lzma.compress(cast()), "unxz"),
        *((cast().decode().encode(name), "as UTF-8") for name in ("utf-16", "utf-16-be", "utf-32")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_recording_is_refused_with_the_cause(data, cause):
    with pytest.raises(TermhostError, match=cause):
        tape_of(data)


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
