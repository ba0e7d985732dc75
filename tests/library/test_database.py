"""Finding and reading compiled entries, and the entries that we ship."""

import os
import re
import struct
import subprocess
from contextlib import suppress
from importlib.resources import files

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import curterm
from curterm import SetupError, entry_names, load_entry
from curterm.terminfo import database
from curterm.terminfo.compiled import parse_compiled
from curterm.terminfo.source import shipped_entries
from tests.support.programs import require

SHIPPED = """xterm xterm-256color xterm-direct linux vt100 vt220 vt52 ansi pcansi ansi-bbs syncterm
    adm3a wy50 wy60 tvi925 h19 dumb tty33""".split()  # noqa: SIM905


def tic(source, directory):
    directory.mkdir(exist_ok=True)
    path = directory / "source.ti"
    path.write_text(source)
    command = [require("tic", "ncurses-bin"), "-x", "-o", directory, path]
    subprocess.run(command, check=True, capture_output=True)
    return directory


def capabilities(entry):
    return {**dict.fromkeys(entry.flags, True), **entry.numbers, **entry.strings}


@pytest.fixture
def bare_machine(monkeypatch, tmp_path):
    """No terminfo directory anywhere."""
    monkeypatch.setattr(database, "SYSTEM_DIRECTORIES", ())
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("TERMINFO", raising=False)
    monkeypatch.delenv("TERMINFO_DIRS", raising=False)


@pytest.fixture(scope="module", params=[300, 70_000], ids=["legacy", "32-bit"])
def compiled(request, tmp_path_factory):
    source = (
        f"odd|alias|an odd one,\n\tam, XF, cols#{request.param}, Xn#7, lines@,"
        " bel=^G, cr@, Xs=\\Ex, Xt@, Xu=y,\n"
    )
    return request.param, (tic(source, tmp_path_factory.mktemp("tic")) / "o/odd").read_bytes()


def test_both_formats_with_extended_and_cancelled_capabilities(compiled):
    columns, data = compiled
    assert data[:2] == (b"\x1a\x01" if columns < 32768 else b"\x1e\x02")
    entry = parse_compiled(data)
    assert (entry.name, entry.names, entry.description) == ("odd", ("odd", "alias"), "an odd one")
    assert entry.flags == {"am", "XF"}
    assert entry.numbers == {"cols": columns, "Xn": 7}
    assert entry.strings == {"bel": b"\a", "Xs": b"\x1bx", "Xu": b"y"}
    assert entry.cancelled == {"lines", "cr", "Xt"}


def test_search_order(bare_machine, monkeypatch, tmp_path):
    places = ["terminfo", ".terminfo", "first", "second", "system"]
    for columns, place in enumerate(places, 1):
        tic(f"vt100|a test,\n\tcols#{columns},\n", tmp_path / place)
    monkeypatch.setenv("TERMINFO", str(tmp_path / "terminfo"))
    monkeypatch.setenv("TERMINFO_DIRS", f"{tmp_path}/first:/missing:{tmp_path}/second")
    monkeypatch.setattr(database, "SYSTEM_DIRECTORIES", (str(tmp_path / "system"),))
    for columns, place in enumerate(places, 1):
        assert load_entry("vt100").numbers["cols"] == columns
        (tmp_path / place / "v/vt100").unlink()
    assert load_entry("vt100") is shipped_entries()["vt100"]


def test_hexadecimal_folders_and_aliases(bare_machine, tmp_path):
    home = tic("odd|other|a test,\n\tam,\n", tmp_path / ".terminfo")
    (home / "o").rename(home / "6f")
    assert load_entry("odd") is load_entry("other")
    assert set(entry_names()) - set(shipped_entries()) == {"odd", "other"}


@pytest.mark.parametrize(
    "name", ["", ".", "..", "../o/odd", "o/../odd", "/dev/zero", "odd\0", "odd\n", "ö", "o" * 5000]
)
def test_a_name_is_never_a_path(bare_machine, tmp_path, name):
    tic("odd|a test,\n\tam,\n", tmp_path / ".terminfo")
    with pytest.raises(SetupError, match="is not the name of a terminal type") as failure:
        load_entry(name)
    assert failure.value.errret == 0
    assert str(failure.value).isprintable()
    assert len(str(failure.value)) < 100


def test_only_regular_files_are_entries(bare_machine, tmp_path):
    (tmp_path / ".terminfo/o/other").mkdir(parents=True)
    os.mkfifo(tmp_path / ".terminfo/o/odd")
    for name in ("odd", "other"):
        with pytest.raises(SetupError, match="unknown terminal type"):
            load_entry(name)


def test_no_database(bare_machine):
    with pytest.raises(SetupError, match="no terminfo database") as failure:
        curterm.setupterm("hp2621")
    assert failure.value.errret == curterm.tgetent("hp2621") == -1


def test_a_damaged_entry_is_named(bare_machine, tmp_path):
    path = tic("odd|a test,\n\tbel=^G,\n", tmp_path / ".terminfo") / "o/odd"
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(SetupError, match=f"{path} is damaged: it is cut short"):
        load_entry("odd")


def test_overlapping_strings_cannot_make_a_huge_entry():
    table = b"x" * 20_000 + b"\0"
    data = struct.pack("<6h", 0o432, 2, 0, 0, 5000, len(table)) + b"a\0" + bytes(10_000) + table
    with pytest.raises(SetupError, match="strings come to more than"):
        parse_compiled(data)


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 999), st.integers(0, 3), st.binary(max_size=3))))
def test_any_damage_gives_an_entry_or_our_error(compiled, edits):
    data = bytearray(compiled[1])
    for position, length, replacement in edits:
        position %= len(data) + 1
        data[position : position + length] = replacement
    try:
        entry = parse_compiled(bytes(data))
    except SetupError as error:
        assert error.errret == 0
    else:
        assert all(number >= 0 for number in entry.numbers.values())
        assert not any(b"\0" in string for string in entry.strings.values())


def test_every_cut_is_refused_or_loses_only_the_extended_part(compiled):
    accepted = []
    for length in range(len(compiled[1])):
        with suppress(SetupError):
            accepted.append(parse_compiled(compiled[1][:length]))
    assert 1 <= len(accepted) <= 2
    assert all(set(capabilities(entry)) == {"am", "cols", "bel"} for entry in accepted)


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_entries_serve_a_bare_machine(bare_machine, name):
    assert load_entry(name).name == name
    assert name in entry_names()


def test_tic_reads_the_shipped_source_as_we_do(tmp_path):
    sources = (files("curterm.terminfo") / "shipped").iterdir()
    tic("".join(source.read_text() for source in sources), tmp_path)
    for name, entry in shipped_entries().items():
        theirs = parse_compiled((tmp_path / name[0] / name).read_bytes())
        assert capabilities(entry) == capabilities(theirs), name


# What a terminal can do that draws nothing and reads no key: labels, margins, status lines, resets.
NOT_NEEDED = re.compile(
    r"OT..|lf\d|l[hw]|nlab|p(ln|fx|floc)|[rs]m(ln|xon|clk|pch|m)|dclk|hs|eslok|[dft]sl|vt|if|rs\d"
    r"|smg.*|mgc|mem[lu]|s\dds|set[fb]|ccc|initc|oc|cvvis|C[rs]|Ms|E3|kcbt2|kspd"
)


@pytest.mark.parametrize("name", sorted(set(SHIPPED) - {"syncterm", "ansi-bbs"}))
def test_shipped_entries_agree_with_the_system(name):
    ours, theirs = shipped_entries()[name], load_entry(name)
    if theirs is ours:
        pytest.skip(f"needs the system's {name}: install ncurses-term")
    ours, theirs = capabilities(ours), capabilities(theirs)
    assert ours == {name: theirs.get(name) for name in ours}
    assert [name for name in theirs.keys() - ours if not NOT_NEEDED.fullmatch(name)] == []


def test_syncterm_has_its_own_keys():
    keys = shipped_entries()["syncterm"].strings
    sent = [keys[name] for name in ("kf1", "kf5", "kf12", "kf13", "kend", "kpp", "knp", "kich1")]
    assert b"".join(sent) == b"\x1b[11~\x1b[15~\x1b[24~\x1b[11;2~\x1b[K\x1b[V\x1b[U\x1b[@"
