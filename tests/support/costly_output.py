"""Output that has killed or stalled a server."""

LARGEST = 200, 500
"""The largest screen of the default limits."""

LINK_AND_REPEATS = b"\x1b]8;;h:1\x07z\x1b[65535b\x1b[65535b"
LISTING = b"".join(
    b"\x1b]8;;file://host/f%04d\x07file-%04d\x1b]8;;\x07  " % (n, n) for n in range(9000)
)
REPEATS_IN_MARGINS = b"\x1b[?69h\x1b[1;2sa" + b"\x1b[65535b" * 500
TABS_IN_MARGINS = b"\x1b[?69h\x1b[2;499s\x1b[200;2H" + b"\v" * 4000
COLOR_FOR_EACH_CELL = b"".join(
    b"\x1b[38;2;%d;%d;%dmx" % tuple(n.to_bytes(3)) for n in range(100_000)
)
CLUSTER_FOR_EACH_CELL = "e\u0301\u0308".encode() * 100_000


def _colliding_style(n):
    """libghostty's hash folds the text's red onto the underline's blue."""
    return b"\x1b[38;2;%d;0;0;58;2;0;0;%dmx\x1b[m" % (n, n)


ABORTING_SIZE = 130, 400
ABORTING = b"\x1b[2;130r%s\x1b[130H%s\x1b[128S" % (
    b"".join(map(_colliding_style, range(32))),
    _colliding_style(32),
)
"""At `ABORTING_SIZE`, its last byte scrolls a style into a page whose table cannot take it."""


def _links(*numbers):
    return b"".join(b"\x1b]8;;h:%d\ax\x1b]8;;\a" % number for number in numbers)


HANGING = b"\x1b[94H%s\x1b[88H%s\x1b[H\x1b[M\x1b[L" % (_links(68, 38, 64, 24, 91), _links(84))
"""At `LARGEST`, libghostty tries for ever to move the first of these rows to another page."""
