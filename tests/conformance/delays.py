"""The padding that a string asks for, worked out from terminfo(5) and not by the product's code."""

from fractions import Fraction

SHORTEST_CHARACTER_BITS = 9
"""A start bit, seven of data and a stop bit: the frame that needs the most padding."""


def delays_in(string):
    """Each delay's milliseconds for one line, and whether it is mandatory."""
    for rest in string.split(b"$<")[1:]:
        inside, closed, _ = rest.partition(b">")
        number = inside.rstrip(b"*/")
        if closed and number.replace(b".", b"", 1).isdigit():
            yield int(Fraction(number.decode())), b"/" in inside


def pad_bytes_owed(string, entry, baud):
    if "npc" in entry.flags:
        return 0
    advisory = "xon" in entry.flags or baud < entry.numbers.get("pb", 0)
    per_millisecond = Fraction(baud, SHORTEST_CHARACTER_BITS * 1000)
    return sum(
        int(milliseconds * per_millisecond)
        for milliseconds, mandatory in delays_in(string)
        if mandatory or not advisory
    )
