"""A fixed terminal gets only the difference, if TCP can vouch for what it has."""

import ctypes
import signal
import socket
import struct

from tests.support.reconnecting import settle

SO_ATTACH_FILTER = 26
PAGE = "seq -f 'line %g of a page that stays on the screen' 20; read x; echo news; exec cat"


def go_deaf(caller):
    """Have the kernel drop every packet for the caller, as a cut cable would."""
    drop_all = ctypes.create_string_buffer(struct.pack("HBBI", 0x06, 0, 0, 0))
    program = struct.pack("HP", 1, ctypes.addressof(drop_all))
    caller.socket.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, program)


def call_again(host, earlier):
    """The same terminal on a new connection: how it was attached, and the bytes that took."""
    attached = len(host.events("attach"))
    caller = host.raw(term=earlier.term)
    caller.screen = earlier.screen
    event = host.await_event("attach", attached + 1)
    settle(host, caller)
    return caller, event["screen"], len(caller.received)


def fixed_terminal():
    listener = {"protocol": "raw", "user": "ada", "term": "vt100", "keeps_screen": True}
    return {"listen": [listener], "apps": {"page": {"command": ["sh", "-c", PAGE]}}}


def test_only_a_screen_that_was_all_acknowledged_is_kept(serve, record_property):
    host = serve(**fixed_terminal())
    caller = host.raw(term="vt100").expect("line 20")
    settle(host, caller)
    page = caller.screen.window()

    caller.hang_up()
    caller, how, after_drop = call_again(host, caller)
    assert (how, caller.screen.window()) == ("kept", page)

    host.restart(signal.SIGTERM)
    caller, how, after_term = call_again(host, caller.until_closed())
    assert (how, caller.screen.window()) == ("kept", page)

    # A killed server cannot say what was acknowledged.
    host.restart(signal.SIGKILL)
    caller, how, repaint = call_again(host, caller.until_closed())
    assert (how, caller.screen.window()) == ("repainted", page)
    record_property("bytes", [after_drop, after_term, repaint])
    assert max(after_drop, after_term) < 0.05 * repaint

    # The old call still looks open, and its last frame never arrived.
    go_deaf(caller)
    caller.type("\r")
    dump = next((host.state / "sessions").iterdir()) / "delivered.dump"
    caller.until(lambda: dump.exists() and b"news" in dump.read_bytes())
    caller, how, _ = call_again(host, caller)
    assert how == "repainted"
    assert "news" in caller.text


def test_a_dead_link_is_noticed(serve):
    host = serve(**fixed_terminal(), limits={"dead_link_seconds": 4})
    go_deaf(host.raw(term="vt100").expect("line 20"))
    assert host.events("detach") == []
    assert host.await_event("detach")["user"] == "ada"
