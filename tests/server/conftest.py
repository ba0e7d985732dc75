import contextlib
import itertools

import pytest

from tests.support.hosts import Host


@pytest.fixture
def make_host(tmp_path):
    """Makes hosts that are not yet started, and ends all their processes after the test."""
    numbers = itertools.count()
    with contextlib.ExitStack() as stack:

        def make(**config):
            host = Host(tmp_path / f"host{next(numbers)}", **config)
            return stack.enter_context(contextlib.closing(host))

        yield make


@pytest.fixture
def serve(make_host):
    """Starts a host that has the accounts ada and bob. Its default app is a shell."""
    return lambda **config: make_host(**config).add_user("ada", "bob").start()
