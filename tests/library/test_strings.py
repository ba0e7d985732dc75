"""Parameters and padding, in the cases that the comparison with libtinfo does not reach."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curterm import expand, pad, tgoto
from curterm.terminfo.padding import MAX_DELAY_MS, MAX_PAD_BYTES
from curterm.terminfo.printf import MAX_WIDTH
from curterm.terminfo.source import parse_source


def entry(capabilities=""):
    return parse_source(f"test|a test, {capabilities}")[0]


@pytest.mark.parametrize(
    ("template", "parameters", "expected"),
    [
        (b"%p1%s|%p1%l%d|%p1%:-6.2s|%p1%5s", [b"abc"], b"abc|3|ab    |  abc"),
        (b"%p1%d%p2%s", [b"abc", 5], b"0"),
        (b"%p1%:+d %p2%:+05d", [3, -3], b"+3 -0003"),
        (b"%p1%c%p2%c%p3%c", [0, 256, 321], b"\x80\x80A"),
        (b"%p1%{2}%/%d %p1%{2}%m%d %p1%{0}%/%d", [-7], b"-3 -1 0"),
        (b"%p1%{1}%+%d %p2%x", [2**31 - 1, -1], b"-2147483648 ffffffff"),
        (b"%i%i%p1%d;%p2%d;%p3%d;%p9%d", [1, 2, 3], b"2;3;3;0"),
        (b"%d;%d", [1, 2], b"1;2"),
        (b"%?%p1%t%';'%c%e%'%'%c%;", [0], b"%"),
        (b"%p1%99999d%", [5], b"5"),
        (b"%p1%d$<5*>", [5], b"5$<5*>"),
    ],
)
def test_expansion(template, parameters, expected):
    assert expand(template, *parameters) == expected


def test_only_static_variables_last():
    statics = {}
    expand(b"%p1%PA%p1%Pa", 7, statics=statics)
    assert expand(b"%gA%d %ga%d", statics=statics) == b"7 0"
    assert expand(b"%gA%d") == b"0"


FRAGMENTS = b"% %p1 %p2 %d %c %s %l %? %t %e %; %* %{ } %' %P %g A 9 . : - %i %> %+ %r $< > * /"
NONSENSE = st.lists(st.sampled_from(FRAGMENTS.split()) | st.binary(max_size=2)).map(b"".join)


@settings(max_examples=400)
@given(NONSENSE, st.lists(st.integers() | st.binary(max_size=5), max_size=9), st.integers())
def test_any_template_gives_a_bounded_result(template, parameters, number):
    assert len(expand(template, *parameters)) <= len(template) * MAX_WIDTH
    assert len(tgoto(template, number, 3)) <= len(template) * MAX_WIDTH
    assert len(b"".join(pad(template, entry(), 38400, number))) <= len(template) + MAX_PAD_BYTES


def test_long_templates_are_no_trouble():
    assert expand(b"%p1" + b"%?%p1%t" * 5000 + b"x" + b"%;" * 5000, 1) == b"x"
    assert expand(b"%{" + b"0" * 9000 + b"7}%" + b"9" * 9000 + b"d") == b"7"
    assert expand(b"%p1%Pa" + b"%ga%ga%*%Pa" * 3000 + b"%ga%d", 2) == b"0"


@pytest.mark.parametrize(
    ("capabilities", "string", "baud", "expected"),
    [
        ("", b"a$<10>z", 9600, [b"a" + bytes(10) + b"z"]),
        ("", b"a$<10>z", 0, [b"az"]),
        ("", b"a$<2.5*>", 9000, [b"a" + bytes(10)]),
        ("xon,", b"a$<10>", 9600, [b"a"]),
        ("xon,", b"a$<1*/>", 9000, [b"a" + bytes(4)]),
        ("pb#9600,", b"a$<10>", 4800, [b"a"]),
        ("pb#9600,", b"a$<10>", 9600, [b"a" + bytes(10)]),
        ("pad=^?,", b"a$<3>", 9600, [b"a\x7f\x7f\x7f"]),
        ("npc,", b"a$<100>z$<5>", 9600, [b"a", 0.1, b"z", 0.005]),
        ("npc, xon,", b"a$<100>z", 9600, [b"az"]),
        ("", b"$5 $<x> $<5", 9600, [b"$5 $<x> $<5"]),
        ("", b"\x1b=$$<1>", 9600, [b"\x1b=$\0"]),
        ("", b"$<999999999>" * 3, 4_000_000, [bytes(MAX_PAD_BYTES)]),
        ("npc,", b"$<999999999>" * 3, 9600, [MAX_DELAY_MS / 1000]),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_padding(capabilities, string, baud, expected):
    assert pad(string, entry(capabilities), baud, 4) == expected
