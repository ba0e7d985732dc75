"""Every connection has a TERMINAL and a descriptor of its own."""

import re

from tests.support.apps import script
from tests.support.entries import require_entry
from tests.support.telnet import TelnetCaller

TYPES = ["xterm-256color", "vt52", "adm3a", "wy50", "hp2621"]
ADDRESSING = {
    "xterm-256color": rb"\x1b\[",
    "vt52": rb"\x1bY",
    "adm3a": rb"\x1b=0N",
    "wy50": rb"\x1b=0N",
    "hp2621": rb"\x1b&a",
}
APP = script(r"""stty -echo; printf '\033[9;33Hready'; read name
    printf '\033[17;47H\033[7m<%s>\033[m\033[3;21H%s' "$name" "$TERMHOST_SESSION"; cat""")


def test_fifty_callers_of_five_types_each_get_their_own_sequences_and_session(serve):
    for term in TYPES:
        require_entry(term)
    listen = [{"protocol": protocol, "login": False} for protocol in ("ssh", "telnet")]
    host = serve(apps={"app": APP}, listen=listen)
    callers = []
    for number, term in enumerate(TYPES * 10):
        caller = host.ssh(term=term) if number < 10 else TelnetCaller(host.port("telnet"), term)
        callers.append(host.keep(caller).expect("ready"))
    for number, caller in enumerate(callers):
        caller.type(f"caller {number}\r")

    sessions = set()
    for number, caller in enumerate(callers):
        sessions.add(caller.find("[0-9a-f]{10}")[0])
        assert re.findall("<.*>", caller.text) == [f"<caller {number}>"]
        assert caller.screen.cursor == (2, 30)
        used = {code for code in ADDRESSING.values() if re.search(code, caller.received)}
        assert used == {ADDRESSING[caller.term]}
        assert getattr(caller.screen, "faults", []) == []
    assert sessions == {session["id"] for session in host.sessions()}
    assert len(sessions) == 50
