"""What is typed reaches the app whole, and nothing that was typed strands a session."""

import sys
import threading

import pytest

from termhost.attach.player import PATIENCE_SECONDS
from tests.support.waiting import until

START, END = "\x1b[200~", "\x1b[201~"
# It reads a byte at a time, too slowly for the kernel to take more, until the file `hurry` exists.
READER = r"""
import os, sys, time, tty
tty.setraw(0)
os.write(1, b"\x1b[?2004hreading ")
data = b""
while not os.path.exists("hurry"):
    data += os.read(0, int(sys.argv[1]))
    time.sleep(0.1)
while not data.endswith(b"."):
    data += os.read(0, 65536)
    open("read", "wb").write(data)
os.write(1, b"done")
time.sleep(60)
"""


@pytest.fixture
def reader(serve, tmp_path):
    def start(bytes_per_read):
        app = {"command": [sys.executable, "-c", READER, str(bytes_per_read)], "cwd": tmp_path}
        return serve(apps={"app": app}, limits={"unread_input_bytes": 1000})

    return start


def test_a_paste_arrives_whole_while_the_app_makes_any_progress(reader, tmp_path):
    caller = reader(1).ssh().expect("reading")
    paste = START + "0123456789" * 11_000 + END + "."
    hurry = threading.Timer(PATIENCE_SECONDS + 1, (tmp_path / "hurry").touch)
    hurry.start()
    caller.type(paste)
    caller.expect("done")
    assert (tmp_path / "read").read_text() == paste
    assert b"not reading" not in caller.received


def test_a_paste_that_is_cut_is_ended_and_its_rest_is_not_typed(reader, tmp_path):
    caller = reader(0).ssh().expect("reading")
    caller.type(START + "x" * 40_000)
    caller.expect("The program is not reading.")
    (tmp_path / "hurry").touch()
    until(lambda: (tmp_path / "read").exists() and (tmp_path / "read").read_text().endswith(END))
    caller.type("rm -rf *\r" * 9 + END + ".")
    caller.expect("done")
    assert (tmp_path / "read").read_text().replace("x", "") == START + END + "."


def test_a_hang_up_ends_a_paste(reader, tmp_path):
    (tmp_path / "hurry").touch()
    host, read = reader(0), tmp_path / "read"
    caller = host.ssh().expect("reading")
    caller.type(START + "half")
    until(lambda: read.exists() and read.read_text().endswith("half"))
    caller.hang_up()
    until(lambda: read.read_text() == START + "half" + END)


def test_a_new_call_restarts_output_that_ctrl_s_had_stopped(serve, tmp_path):
    host = serve()
    caller = host.ssh().expect("ready>")
    caller.type(f"\x13touch {tmp_path}/typed; echo $((6 * 7)) is out\r")
    until((tmp_path / "typed").exists)
    caller.hang_up()
    host.ssh().expect("42 is out")
