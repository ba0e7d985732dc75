"""Key files as people have them, and whose keys open `termhost serve -- CMD`."""

import asyncio
import contextlib
import re
import time

import pytest

from termhost.auth.authenticator import Authenticator
from termhost.auth.counts import SharedCounts
from termhost.auth.credentials import Claim, Credentials
from termhost.auth.key_files import owner_keys
from termhost.config import HostAccount, Settings
from termhost.config.file import load_config
from termhost.errors import TermhostError
from termhost.store.database import Database
from termhost.store.public_keys import options_of, parse_public_keys
from tests.support.hosts import PASSWORD, make_key
from tests.support.ssh_keys import certify, keygen, public

KEY = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8g"


@pytest.mark.parametrize(
    "headers",
    [
        'Comment: "BACKEND deploy"',
        'Comment: "not my PRIVATE KEY"',
        'Subject: ada\nComment: "a long one, which \\\ngoes on\\\n here"',
    ],
)
def test_the_headers_of_a_putty_key_may_say_anything(headers):
    body = KEY.split()[1]
    text = f"---- BEGIN SSH2 PUBLIC KEY ----\n{headers}\n{body[:64]}\n{body[64:]}\n"
    assert parse_public_keys(text + "---- END SSH2 PUBLIC KEY ----", "it") == [KEY]


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ("no-port-forwarding,No-X11-Forwarding,no-agent-forwarding,no-user-rc", ""),
        ('restrict,pty,permitopen="a b:22"', ""),
        (
            'from="10.0.0.0/8, !10.9.*",no-touch-required',
            'from="10.0.0.0/8,!10.9.*",no-touch-required',
        ),
        ('expiry-time="203101021304Z",expiry-time="20400101Z"', 'expiry-time="20310102130400Z"'),
    ],
)
def test_only_the_options_that_matter_are_stored(options, kept):
    assert parse_public_keys(f"{options}\t{KEY} ada's \"key", "it") == [f"{kept} {KEY}".strip()]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ('command="echo \\"a, b\\""', "the option command cannot be obeyed"),
        ('environment="A=b"', "the option environment cannot"),
        ("cert-authority", "auth.user_ca"),
        ("verify-required", "the option verify-required cannot"),
        ("no-ptty", "the option no-ptty cannot"),
        ("restrict", "the option restrict forbids a terminal"),
        ("pty,no-pty", "the option no-pty forbids a terminal"),
        ('from="*,!evil.example"', "'evil.example', which is not an address"),
        ('from="10.0.0.1/8"', "'10.0.0.1/8', which is not an address"),
        ('from=""', "the option from has ''"),
        ("from=10.0.0.1", "the option 'from=10.0.0.1' is not"),
        ('from="::1",from="*"', "the option from is given twice"),
        ('expiry-time="20311301"', "the option expiry-time has '20311301'"),
    ],
)
def test_an_option_that_would_not_be_obeyed_is_named(options, complaint):
    with pytest.raises(TermhostError, match=f"it: line 2: .*{re.escape(complaint)}"):
        parse_public_keys(f"# mine\n{options} {KEY}", "it")


def test_from_matches_as_in_openssh():
    options = options_of(f'from="10.0.0.0/8,!10.9.*,192.0.2.?,2001:db8::/32,fe80:*" {KEY}')
    assert all(map(options.permit, ["10.1.2.3", "192.0.2.7", "2001:db8::1", "fe80::1"]))
    assert not any(map(options.permit, ["10.9.0.1", "192.0.2.77", "11.0.0.1", "::1"]))
    assert not options_of(f'from="!10.*" {KEY}').permit("11.0.0.1")


def test_an_expiry_time_is_local_where_it_is_read(monkeypatch, request):
    request.addfinalizer(time.tzset)
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "JST-9")
        time.tzset()
        stored = parse_public_keys(f'expiry-time="20310102" {KEY}', "it")
    assert stored == [f'expiry-time="20310101150000Z" {KEY}']


def test_a_certificate_is_not_taken_for_a_key(tmp_path):
    key = make_key(tmp_path / "key")
    certify(key, key)
    with pytest.raises(TermhostError, match="line 1 is a certificate"):
        parse_public_keys((tmp_path / "key-cert.pub").read_text(), "it")


def test_the_owners_keys_are_the_authorized_and_those_with_a_private_half(tmp_path):
    plain, unpaired, colleague = (make_key(tmp_path / name) for name in ("a", "b", "colleague"))
    keygen("-t", "ed25519", "-a", 1, "-N", "passphrase", "-f", tmp_path / "c")
    keygen("-t", "ecdsa", "-m", "PEM", "-N", "passphrase", "-f", tmp_path / "d")
    own = [public(key) for key in (plain, unpaired, tmp_path / "c", tmp_path / "d")]
    for name in ("b.pub", "c.pub"):
        (tmp_path / name).write_text(public(colleague))
    colleague.unlink()
    (tmp_path / "sockets").mkdir()
    authorized = tmp_path / "authorized_keys"
    authorized.write_text(f'from="10.*" {KEY}\ncommand="backup" {public(colleague)}\n')

    keys, [note] = owner_keys(tmp_path)
    assert keys == [f'from="10.*" {KEY}', *own]
    assert "authorized_keys: line 2: the option command" in note
    authorized.chmod(0o666)
    assert owner_keys(tmp_path) == (own, [f"{authorized} can be written by anyone"])
    assert owner_keys(tmp_path / "missing") == ([], [])


def test_a_server_that_has_an_owner_admits_no_stored_account(make_host):
    host = make_host().add_user("ada", "me")
    config = load_config(host.config_file)

    async def admitted(owner):
        async with contextlib.AsyncExitStack() as stack:
            database = Database.of(config)
            stack.push_async_callback(database.close)
            auth = Authenticator(
                Settings(config=config, host_account=owner), database, SharedCounts()
            )
            offers = Credentials(auth, "127.0.0.1")
            return [
                bool(await offers.check_password("ada", PASSWORD)),
                bool(await offers.check_key("ada", Claim.ACCOUNT, public(host.key))),
                bool(await offers.check_key("me", Claim.ACCOUNT, public(host.key))),
                bool(await offers.check_key("me", Claim.ACCOUNT, KEY)),
            ]

    assert asyncio.run(admitted(None)) == [True, True, True, False]
    owner = HostAccount(name="me", password_hash="", keys=[KEY])
    assert asyncio.run(admitted(owner)) == [False, False, False, True]
