"""Writing and reading asciicast files without the product's own readers."""

import json
from pathlib import Path

SAMPLE = Path(__file__).parents[1] / "fixtures" / "recordings" / "00c0ffee01.cast"


def cast(*events, size=(24, 80)):
    header = {"version": 2, "width": size[1], "height": size[0]}
    return "".join(json.dumps(value) + "\n" for value in (header, *events)).encode()


def events(path, codes="oirm"):
    """The whole lines so far, since the file may be growing."""
    lines = path.read_bytes().split(b"\n")[1:-1]
    return [event for event in map(json.loads, lines) if event[1] in codes]


def output(path):
    return "".join(data for _, _, data in events(path, "o"))
