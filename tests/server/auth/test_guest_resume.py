"""Guests come back to their session by their key or by their code, and to nobody else's."""

from tests.support.hosts import make_key

CODE = r"code (?:is )?(\w{4}-\w{4}-\w{4}-\w{4})"


def leave_a_mark(caller):
    caller.expect("ready>").type("echo mark$$\r")
    mark = caller.find(r"mark\d+")[0]
    caller.hang_up()
    return mark


def test_guests_resume_by_key_and_by_code_across_a_crash(serve, tmp_path):
    host = serve(auth={"guests": True})
    by_code = host.telnet()
    by_code.answer("login:", "guest")
    code = by_code.find(CODE)[1]
    by_code.answer("earlier code:", "")
    code_mark = leave_a_mark(by_code)
    key_mark = leave_a_mark(host.ssh("guest"))

    host.restart()
    host.ssh("guest").expect(key_mark)
    sloppy = host.telnet(term="vt100")
    sloppy.answer("login:", code.lower().replace("-", ""))
    sloppy.expect(code_mark)
    host.ssh(code, key=None).expect(code_mark)

    stranger = host.ssh("guest", key=make_key(tmp_path / "other")).expect("ready>")
    assert "mark" not in stranger.text
    guesser = host.telnet()
    guesser.answer("login:", code[:-1] + ("A" if code[-1] != "A" else "B"))
    guesser.expect("Login incorrect")

    stored = b"".join(path.read_bytes() for path in host.state.glob("termhost.db*"))
    for spelling in (code, code.replace("-", "")):
        assert spelling.encode() not in stored.upper()
        assert spelling not in host.log.upper()
