"""Calls that share an SSH connection end one by one."""

import asyncio

from tests.support.apps import script
from tests.support.ssh_clients import connect
from tests.support.waiting import PATIENCE

APPS = {"count": script("while :; do seq 999; sleep .05; done"), "cat": {"command": ["cat"]}}


async def open_unread(connection):
    """A session whose client grants it one small window, and then no more."""
    process = await connection.create_process("count", term_type="vt100", window=16)
    process.channel.pause_reading()
    return process.channel


async def exit_status(channel):
    while not channel.is_closing():  # noqa: ASYNC110
        await asyncio.sleep(0.05)
    return channel.get_exit_status()


def test_an_unread_channel_is_closed_alone_however_its_call_ends(serve):
    host = serve(apps=APPS).add_user("cy", "di")
    all_logged_in = asyncio.Barrier(4)

    async def attached(user):
        start = await asyncio.to_thread(host.await_event, "session-start", user=user, app="count")
        return await asyncio.to_thread(host.await_event, "attach", session=start["session"])

    async def take_over(connection, user):
        return await connection.create_process("count", term_type="vt100")

    async def take_over_from_elsewhere(_, user):
        host.ssh(user, "count")
        start = await attached(user)
        await asyncio.to_thread(host.await_event, "attach", 2, session=start["session"])

    async def kill(_, user):
        await asyncio.to_thread(host.run, "kill", (await attached(user))["session"])

    async def beside_another(user, end):
        async with connect(host, user) as connection:
            other = await connection.create_process("cat", term_type="vt100")
            unread = await open_unread(connection)
            await attached(user)
            await end(connection, user)
            await all_logged_in.wait()
            # Without a status, `termhost connect` would call again and take the session back.
            assert await exit_status(unread) is not None
            other.stdin.write("z")
            await other.stdout.readuntil("z")

    async def alone(user):
        async with connect(host, user) as connection, connect(host, user) as elsewhere:
            await elsewhere.create_process("cat", term_type="vt100")
            await asyncio.to_thread(host.await_event, "attach", user=user)
            await open_unread(connection)
            await attached(user)
            await all_logged_in.wait()
            # Only now, since a login on a busy machine can take longer than this.
            host.configure(limits={**host.config["limits"], "login_seconds": 1})
            await asyncio.to_thread(host.run, "reload")
            await take_over(elsewhere, user)
            await connection.wait_closed()

    async def call():
        async with asyncio.timeout(2 * PATIENCE):
            await asyncio.gather(
                beside_another("ada", take_over),
                beside_another("bob", take_over_from_elsewhere),
                beside_another("cy", kill),
                alone("di"),
            )

    asyncio.run(call())
