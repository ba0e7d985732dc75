"""Many callers who each play one turn a second, out of step with each other."""

import itertools
import math
import select
import time

from bench.judge import Judge, pictures

TURN_SECONDS = 1


def turn_times(clients, scene):
    """The seconds from each key of `scene` to the finished screen, as a list for each client.

    A turn is timed to the last bytes that came before the client's next key. Afterwards the judge
    sees whether they finished the screen; a turn that they did not finish counts as endless.
    """
    expected, verdicts, times = pictures(scene.outputs, scene.size)[1:], {}, []
    for client, turns in zip(clients, _play(clients, scene.keys), strict=True):
        starts = [turn.start for turn in turns]
        sent = tuple(
            bytes(client.received[start:end])
            for start, end in itertools.pairwise([0, *starts[1:], None])
        )
        # Most clients are sent the same bytes, which need judging only once.
        if sent not in verdicts:
            verdicts[sent] = list(_finished(sent, expected, scene.size))
        judged = zip(turns, verdicts[sent], strict=True)
        times.append([turn.seconds if finished else math.inf for turn, finished in judged])
    return times


class _Turn:
    def __init__(self, client, key):
        self.start, self.seconds = len(client.received), math.inf
        self._client, self._pressed = client, time.perf_counter()
        client.type(key)

    def read(self):
        self._client.read(0)
        self.seconds = time.perf_counter() - self._pressed


def _play(clients, keys):
    turns = {client.fd: [] for client in clients}

    def read_until(moment):
        while True:
            # epoll rounds a wait up to a millisecond, so keys can leave that much late.
            for fd, _ in poller.poll(max(0, moment - time.perf_counter())):
                turns[fd][-1].read()
            if time.perf_counter() >= moment:
                return

    with select.epoll() as poller:
        began, gap = time.perf_counter(), TURN_SECONDS / len(clients)
        for number, (key, client) in enumerate(itertools.product(keys, clients), 1):
            if not turns[client.fd]:
                poller.register(client.fd, select.EPOLLIN)
            turns[client.fd].append(_Turn(client, key))
            read_until(began + number * gap)
        read_until(time.perf_counter() + TURN_SECONDS)
    return turns.values()


def _finished(sent, expected, size):
    judge = Judge(*size)
    for data, picture in zip(sent, expected, strict=True):
        judge.feed(data)
        yield judge.shows(picture)
