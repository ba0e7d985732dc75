"""The lobby, registration and guests."""

import contextlib
import signal
import time
from functools import partial

import pytest

from termhost.auth.dialogue import MAX_PROMPTS
from tests.support.apps import script
from tests.support.hosts import PASSWORD, Host, make_key
from tests.support.ssh_clients import run_ssh
from tests.support.telnet import TelnetCaller
from tests.support.waiting import until

CODE = r"\w{4}-\w{4}-\w{4}-\w{4}"
WHO = 'echo "$TERMHOST_USER in $TERMHOST_APP, pid $$."; read line'
APPS = {
    "one": script(WHO, title="The first"),
    "two": script(WHO, record=True),
    "staff": script(WHO, users=["ada", "sysop"]),
}
TERMS = ["xterm-256color", "vt52", "adm3a", "dumb"]


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    host = Host(
        tmp_path_factory.mktemp("lobby"),
        apps=APPS,
        banner="Mind the \x1b[5mgap",
        auth={"guests": True, "registration": True},
    )
    with contextlib.closing(host):
        yield host.add_user("ada", "bob").start()


def choose_password(caller, password):
    caller.answer("Choose a password:", password)
    caller.answer("again:", password)


@pytest.mark.parametrize("term", TERMS)
def test_apps_are_started_resumed_and_ended_on_any_terminal(host, term):
    user = f"u-{term}"
    caller = host.add_user(user).ssh(user, term=term)
    caller.expect("Mind the", f"Welcome, {user}", "1) The first", "2) two (recorded)", "q) quit")
    assert b"\x1b[5mgap" not in caller.received
    caller.type("1")
    mark = caller.find(rf"{user} in one, pid \d+\.")[0]
    caller.type("\x1cl")
    caller.find(r"The first +session waiting for \d+ s")
    caller.hang_up()

    caller = host.ssh(user, term=term).expect("The first       session")
    caller.type("\r")
    caller.expect(mark).hang_up()

    caller = host.ssh(user, term=term).expect("e) end a session")
    caller.type("e")
    caller.expect("End which session?").type("1")
    caller.answer("(y/n)", "y")
    caller.expect("Your session of one has ended.").type("q")
    assert caller.exit_status() == 0
    host.await_event("session-end", user=user, cause="its owner ended it")


def test_a_small_screen_pages_the_apps_and_shows_every_command(host):
    caller = host.ssh(size=(9, 40)).expect("1) The first", "e) end a session", "q) quit", "more")
    assert "staff" not in caller.text
    caller.press("kcud1", "kcud1")
    caller.expect(") staff").type("\r")
    caller.expect("ada in staff")


def test_an_app_for_named_users_does_not_exist_for_others(host):
    assert "staff" not in host.ssh("bob").expect("2) two", "Your choice").text
    host.ssh("bob", "staff").expect("There is no app 'staff'. Your apps: one, two.")


def test_new_registers_and_the_account_works_at_once(host):
    caller = host.telnet().expect("Mind the", "Log in as new")
    caller.answer("login:", "NEW")
    for name in ("../x", "ada", "sysop", "Cleo"):
        caller.answer("Choose a name:", name)
    caller.expect("a user name is a letter", "ada is taken", "sysop is taken")
    caller.answer("Choose a password:", "short")
    caller.answer("Choose a password:", "one thing")
    caller.answer("again:", "another thing")
    caller.expect("8 to 256 characters", "The two differ")
    choose_password(caller, "cleo's secret")
    caller.expect("Welcome, cleo")
    assert b"secret" not in caller.received
    host.telnet().log_in("cleo", "cleo's secret").expect("Welcome, cleo")
    assert "secret" not in host.log

    caller = host.ssh("new")
    caller.answer("Choose a name:", "dora")
    choose_password(caller, "dora's secret")
    caller.expect("Welcome, dora")


def test_changing_the_password_or_adding_a_key_takes_the_present_password(host, tmp_path):
    key = make_key(tmp_path / "key")
    caller = host.add_user("eve").ssh("eve").expect("p) password")
    caller.type("k")
    caller.answer("present password:", "a guess")
    caller.expect("That is not your password.").type("p")
    caller.answer("present password:", PASSWORD)
    choose_password(caller, "a better one")
    caller.expect("Your password is changed.")
    for pasted, note in [
        ("ssh-ed25519 nonsense", "line 1 is not an SSH public key"),
        (key.with_suffix(".pub").read_text().strip(), "Your key is added."),
    ]:
        caller.type("k")
        caller.answer("present password:", "a better one")
        caller.answer("public key:", pasted)
        caller.expect(note)
    host.ssh("eve", key=key).expect("Welcome, eve")
    caller = host.telnet().log_in("eve", PASSWORD).expect("Login incorrect")
    caller.log_in("eve", "a better one").expect("Welcome, eve")


def test_a_removed_account_leaves_nothing_to_the_next_holder_of_its_name(host):
    playing = host.add_user("fay").ssh("fay", "two").expect("fay in two")
    began = int(time.time())
    waiting = host.ssh("fay").expect("Welcome, fay")
    host.run("user", "remove", "fay")
    playing.expect("its account was removed")
    waiting.expect("Your account has been removed.").until_closed()
    assert "Permission denied" in run_ssh(host, "fay").stderr
    until(lambda: int(time.time()) > began, "a recording's start to be in the past")
    heir = host.add_user("fay").ssh("fay").expect("r) recordings")
    heir.type("r")
    heir.expect("You have no recordings.")


def test_a_guest_comes_back_by_code(host):
    caller = host.telnet()
    caller.answer("login:", "guest")
    code = caller.find(CODE)[0]
    caller.answer("earlier code:", "")
    caller.expect("Welcome, guest-").type("1")
    mark = caller.find(r"guest-\w+ in one, pid \d+\.")[0]

    sloppy = code.lower().replace("-", " ").replace("0", "o").replace("1", "l")
    caller = host.telnet()
    caller.answer("login:", sloppy)
    caller.expect("Welcome, guest-").type("1")
    caller.expect(mark)
    host.ssh(code, "one", key=None).expect(mark)
    caller = host.ssh("guest", "one", key=None)
    caller.answer("earlier code:", code)
    caller.expect(mark)

    caller = host.ssh(code, key=None).expect("c) new resume code")
    caller.type("c")
    caller.expect("Your resume code is now")
    host.ssh(code, key=None).expect("That resume code is not known.")
    assert code not in host.log.upper()


def test_a_guest_comes_back_by_key(host, tmp_path):
    mark = host.ssh("guest", "one").find(r"guest-\w+ in one, pid \d+\.")[0]
    host.ssh("guest", "one").expect(mark)
    other = host.ssh("guest", "one", key=make_key(tmp_path / "key")).expect(", pid")
    assert mark not in other.text
    assert "Permission denied" in run_ssh(host, mark.split()[0]).stderr


def test_no_name_is_told_from_another_and_scanners_start_nothing(host):
    started = len(host.events("session-start"))
    screens = set()
    for name in ("ada", "nobody", "christopherjones", "-froot", "guest-abc"):
        caller = host.telnet().log_in(name, "admin")
        caller.until(lambda caller=caller: caller.text.count("login:") == 2)
        screens.add(caller.text.replace(f"login: {name}", ""))
    assert len(screens) == 1

    scanner = host.raw(host.port("telnet"))
    scanner.type("root\r\nxc3511\r\nguest\r\nguest\r\nenable\r\nsystem\r\nshell\r\nsh\r\n")
    scanner.expect("Too many failed logins.").until_closed()
    assert len(host.events("session-start")) == started
    assert not any(word in host.log for word in ("xc3511", "christopherjones"))


def test_a_telnet_clients_environment_logs_nobody_in(host):
    for user in ("ada", "-f ada"):
        caller = host.keep(TelnetCaller(host.port("telnet"), environment={"USER": user}))
        caller.expect("login:").type("\r" * MAX_PROMPTS)
        assert "Welcome" not in caller.expect("Too many failed logins.").until_closed().text


def test_any_name_can_be_made_a_guest_but_for_those_of_accounts(host, request):
    def reload(auth):
        reloads = len(host.events("reloaded"))
        host.configure(auth=auth)
        host.process.send_signal(signal.SIGHUP)
        host.await_event("reloaded", reloads + 1)

    request.addfinalizer(partial(reload, host.config["auth"]))
    reload({"guests": True, "any_name_is_guest": True})
    host.ssh("whoever").expect("Welcome, guest-")
    host.ssh("ada", key=None).expect("password:")
    caller = host.telnet()
    caller.answer("login:", "new")
    caller.expect("Your resume code is")
