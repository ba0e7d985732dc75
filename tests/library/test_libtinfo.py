"""curterm against the system's libtinfo, over every entry of the system's database."""

import random
import re
import subprocess
import termios
from functools import cache
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import curterm
from curterm.terminfo.source import shipped_entries
from tests.support.libtinfo import Libtinfo
from tests.support.lines import no_terminal  # noqa: F401
from tests.support.programs import require

pytestmark = pytest.mark.usefixtures("no_terminal")

STANDARD = {*curterm.boolnames, *curterm.numnames, *curterm.strnames}
STRING_PARAMETER = re.compile(rb"%p(\d)(?:(?!%p).)*?%[-:\d.]*[sl]", re.DOTALL)


@pytest.fixture(scope="module")
def tinfo():
    return Libtinfo()


@cache
def system_entries():
    """As ncurses lists them, so that one that we fail to find is a failure."""
    listing = subprocess.run(
        [require("toe", "ncurses-bin"), "-a"], capture_output=True, text=True, check=True
    )
    names = sorted({line.split()[0] for line in listing.stdout.splitlines()})
    if len(names) < 1000:
        pytest.skip("needs the whole terminfo database: install ncurses-term")
    entries = [curterm.load_entry(name) for name in names]
    assert not set(entries) & set(shipped_entries().values())
    return entries


def each_terminal(tinfo, termcap=False):
    """Make each entry current in both libraries. libtinfo will not keep a generic one."""
    curterm.use_env(False)
    for entry in system_entries():
        with tinfo.terminal(entry.name, termcap) as (_, loaded):
            assert loaded or "gn" in entry.flags
            if loaded:
                curterm.set_curterm(curterm.Terminal(entry, -1))
                yield entry


@pytest.mark.parametrize("kind", ["bool", "num", "str"])
@pytest.mark.parametrize("column", ["names", "codes", "fnames"])
def test_name_arrays(tinfo, kind, column):
    assert getattr(curterm, kind + column) == tinfo.names(kind + column)


def test_every_capability(tinfo):
    extended = {name for entry in system_entries() for name, _ in entry.extended}
    assert {"AX", "U8", "kUP5"} <= extended
    lookups = [
        (curterm.tigetflag, tinfo.c.tigetflag, curterm.boolnames),
        (curterm.tigetnum, tinfo.c.tigetnum, curterm.numnames),
        (curterm.tigetstr, tinfo.tigetstr, curterm.strnames),
    ]
    differences = []
    for entry in each_terminal(tinfo):
        others = ["am", "cols", "cup", "nonsense", "AX", "U8", "kUP5"]
        others += [name for name, _ in entry.extended]
        for ours, theirs, standard in lookups:
            differences += [
                (entry.name, name)
                for name in (*standard, *others)
                if ours(name) != theirs(name.encode())
            ]
    assert differences == []


def test_no_extended_capability_is_missed():
    """libtinfo cannot list them, so they are counted on the entries with the most."""
    infocmp = require("infocmp", "ncurses-bin")
    for entry in sorted(system_entries(), key=lambda entry: len(entry.extended))[-200::10]:
        source = subprocess.check_output([infocmp, "-x1", entry.name], text=True)
        listed = set(re.findall(r"^\t(\w+)[=#,]", source, re.MULTILINE))
        assert listed == {*entry.flags, *entry.numbers, *entry.strings}, entry.name


def test_setupterm_fails_for_the_same_types(tinfo):
    refused = [entry for entry in system_entries() if entry.flags & {"hc", "gn"}]
    assert len(refused) > 10
    for entry in refused:
        with pytest.raises(curterm.SetupError) as failure, tinfo.terminal(entry.name) as theirs:
            curterm.setupterm(entry.name)
        assert failure.value.errret == theirs[0], entry.name


def seeded_parameters(chance, template):
    largest = chance.choice([1, 1, 24, 132, 255, 1000, 1 << 24])
    parameters = [chance.randint(0, largest) for _ in range(9)]
    for number in STRING_PARAMETER.findall(template):
        parameters[int(number) - 1] = chance.choice([b"", b"F1", b"a longer label, 100% of it"])
    return parameters


def same_expansion(ours, theirs):
    """libtinfo's result ends early where %c is given a multiple of 256. Ours has 0x80 there."""
    return ours == theirs or ours.startswith(theirs + b"\x80")


def test_every_parameterised_string(tinfo):
    chance = random.Random(1)
    differences, compared = [], 0
    for entry in each_terminal(tinfo):
        for name, template in entry.strings.items():
            for _ in range(5 if b"%" in template else 0):
                parameters = seeded_parameters(chance, template)
                ours = curterm.tparm(template, *parameters)
                theirs = tinfo.tparm(template, *parameters)
                compared += 1
                if not same_expansion(ours, theirs):
                    differences.append((entry.name, name, template, parameters, ours, theirs))
    assert differences == []
    assert compared > 50_000


FORMAT_PARTS = ["%"], ["", ":-", "#", " "], ["", "0"], ["", "1", "7"], ["", ".0", ".3"], "doxX"
CONVERSIONS = st.sampled_from(["".join(parts).encode() for parts in product(*FORMAT_PARTS)])
OPERANDS = st.sampled_from(b"%p1 %p2 %p3 %p9 %{7} %{300} %'a' %ga %gb".split())
OPERATORS = st.sampled_from(b"%+ %- %* %/ %m %& %| %^ %= %< %> %A %O %! %~ %i %Pa %Pb %% x".split())
PROGRAMS = st.recursive(
    st.lists(OPERANDS | OPERATORS | CONVERSIONS, max_size=5).map(b"".join),
    lambda part: st.builds(
        lambda form, *parts: form.replace(b"_", b"%s").replace(b"@", b"%%") % parts,
        st.sampled_from([b"@?_@t_@e_@;_", b"@?_@t_@e_@t_@;", b"_@?_@t_@;_"]),
        *[part] * 4,
    ),
    max_leaves=4,
)


@settings(max_examples=300)
@given(PROGRAMS, st.lists(st.integers(-70_000, 70_000), min_size=9, max_size=9))
def test_made_up_programs(tinfo, program, parameters):
    template = b"%p1%p2" + program + b"%d"
    assert curterm.expand(template, *parameters) == tinfo.tparm(template, *parameters)


def test_every_delay(tinfo):
    """On an entry without xon or pb, which libtinfo would ignore."""
    strings = {s for entry in system_entries() for s in entry.strings.values() if b"$<" in s}
    delays = {delay for s in strings for delay in re.findall(rb"\$<[^$>]*>", s)}
    assert len(delays) > 100
    entry = curterm.load_entry("adm3a")
    with tinfo.terminal("adm3a"):
        differences = {
            delay
            for delay in delays
            for baud, code in [(300, termios.B300), (2400, termios.B2400)]
            if b"".join(curterm.pad(b"a%sz" % delay, entry, baud, 3))
            != tinfo.tputs(b"a%sz" % delay, 3, code)
        }
    assert differences == set()


def is_deliberate(entry, code, theirs):
    """The differences that docs/curterm.md lists."""
    if code == "me":
        leaves_alternate_set = entry.strings["rmacs"].partition(b"$<")[0] in theirs
        return leaves_alternate_set or theirs.startswith(b"%")
    return code in ("i3", "r2") and theirs is None


def test_every_termcap_code(tinfo):
    lookups = [
        (curterm.tgetflag, tinfo.c.tgetflag, curterm.boolcodes),
        (curterm.tgetnum, tinfo.c.tgetnum, curterm.numcodes),
        (curterm.tgetstr, lambda code: tinfo.c.tgetstr(code, None), curterm.strcodes),
    ]
    differences = []
    for entry in each_terminal(tinfo, termcap=True):
        extended = [name for name, _ in entry.extended]
        for ours, theirs, codes in lookups:
            differences += [
                (entry.name, code)
                for code in (*codes, *extended)
                if ours(code) != (value := theirs(code.encode()))
                and not is_deliberate(entry, code, value)
            ]
        if cup := curterm.tgetstr("cm"):
            assert curterm.tgoto(cup, 17, 5) == tinfo.c.tgoto(cup, 17, 5), entry.name
    assert differences == []
