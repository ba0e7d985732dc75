"""The reference terminal's padding is its own, so it notices when the product's is short."""

from dataclasses import replace

import pytest

from curterm.terminfo import padding
from tests.conformance import painters
from tests.conformance.delays import pad_bytes_owed
from tests.conformance.trial import try_type
from tests.support.entries import require_entry


@pytest.mark.parametrize(
    ("name", "string", "baud", "owed"),
    [
        ("adm3a", b"a$<30>b$<15.5*>", 9000, 45),
        ("adm3a", b"$<30>", 300, 1),
        ("adm3a", b"$<x>$<5", 9000, 0),
        ("vt100", b"$<30>$<5/>", 9000, 5),
        ("xterm", b"$<100/>", 9000, 0),
        ("vt320-k3", b"$<30>", 9000, 0),
        ("vt320-k3", b"$<30>", 18000, 60),
    ],
)
def test_what_is_owed(name, string, baud, owed):
    assert pad_bytes_owed(string, require_entry(name), baud) == owed


@pytest.mark.parametrize("name", ["adm3a", "cyb83"])
def test_padding_halved_in_the_product_is_noticed(name, monkeypatch):
    monkeypatch.setattr(padding, "_BITS_PER_BYTE", 2 * padding._BITS_PER_BYTE)
    # A copy, since padded strings are remembered for each entry.
    entry = replace(require_entry(name))
    monkeypatch.setattr(painters, "load_entry", lambda _: entry)
    verdict = try_type(name)
    assert verdict.distrust is None
    assert "pad bytes too few" in verdict.failure
