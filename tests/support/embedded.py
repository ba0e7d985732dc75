"""`termhost.serve` on a thread of the test's own process, with a `Host`'s means to call it."""

import asyncio
import contextlib
import threading
from concurrent.futures import Future

import termhost
from tests.support.waiting import PATIENCE


class Embedded:
    """`running` is the `termhost.Host`. `ask` runs a coroutine in its event loop."""

    def __init__(self, running, loop):
        self.running, self._loop = running, loop

    def ask(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(PATIENCE)

    def sessions(self):
        return self.ask(self.running.sessions())


@contextlib.contextmanager
def embedded(config, **arguments):
    """Fails if the server leaves a task behind."""
    started, ended, stop = Future(), Future(), Future()

    async def main():
        async with termhost.serve(config, **arguments) as running:
            started.set_result(Embedded(running, asyncio.get_running_loop()))
            await asyncio.wrap_future(stop)
        if left := asyncio.all_tasks() - {asyncio.current_task()}:
            left = (await asyncio.wait(left, timeout=PATIENCE / 3))[1]
        return left

    def run():
        try:
            ended.set_result(asyncio.run(main()))
        except BaseException as error:
            (ended if started.done() else started).set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    server = started.result(PATIENCE)
    try:
        yield server
    finally:
        stop.set_result(None)
        thread.join(PATIENCE)
    assert ended.result(0) == set()
