"""With a declared speed, output is paced, and the newest screen replaces what has not gone."""

import time

from tests.support.hosts import SHELL
from tests.support.waiting import until

BYTES_A_SECOND = 960


def test_ctrl_c_in_a_flood_is_answered_within_one_screenful(serve):
    listener = {"protocol": "raw", "user": "ada", "term": "vt100", "baud": 9600}
    host = serve(listen=[listener], apps={"sh": SHELL})
    began = time.monotonic()
    caller = host.raw(term="vt100").expect("ready>")
    caller.type("base64 </dev/urandom\r")
    caller.until(lambda: len(caller.received) > 1500)

    caller.type("\x03")
    mark = len(caller.received)
    caller.until(lambda: caller.cursor_line.startswith("ready>"))
    assert len(caller.received) - mark < 2.5 * BYTES_A_SECOND
    # No machine is fast enough to fail this, or too slow to pass it.
    assert len(caller.received) <= (time.monotonic() - began + 0.1) * BYTES_A_SECOND

    session = host.sessions()[0]["id"]
    screen = host.run("dump", session, "--format", "text").stdout.rstrip()
    caller.until(lambda: caller.text.rstrip() == screen)


def test_a_caller_that_stops_reading_does_not_slow_the_app(serve, tmp_path):
    host = serve(listen=[{"protocol": "raw", "user": "ada", "term": "xterm"}])
    caller = host.raw().expect("ready>")
    caller.type(f"head -c 20000000 /dev/urandom | base64; touch {tmp_path}/done\r")
    until((tmp_path / "done").exists)
    caller.until(lambda: caller.cursor_line.startswith("ready>"))
    assert len(caller.received) < 2_000_000
