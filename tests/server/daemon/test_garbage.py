"""When a worker collects garbage. Each test has a process of its own, as a worker does."""

import json
import subprocess
import sys

import pytest

PREAMBLE = """
import gc, json, weakref
from termhost.util.garbage import LEAST_GROWTH, collector

collections = []

def note(phase, info):
    if phase == "start":
        young = len(gc.get_objects(0)) + len(gc.get_objects(1))
        collections.append({"is_full": info["generation"] == 2, "young": young})

class Call:
    def __init__(self):
        self.parts = [[self] for _ in range(500)]

def paint(frames):
    for _ in range(frames):
        collector.count_frame()
"""
START = "collector.start(); gc.callbacks.append(note)\n"


def run(program):
    output = subprocess.check_output([sys.executable, "-c", PREAMBLE + program])
    return json.loads(output)


def test_rows_that_replace_others_are_collected_a_few_at_a_time_and_start_no_full_collection():
    collections = run(f"""
screens = [[[] for _ in range(40)] for _ in range(2000)]
{START}
for frame in range(10_000):
    screens[frame % 2000] = [[] for _ in range(40)]
    collector.count_frame()
print(json.dumps(collections))
""")
    assert len(collections) == 100
    assert max(each["young"] for each in collections) < 5000
    assert not any(each["is_full"] for each in collections)


def test_caches_that_fill_and_empty_start_few_full_collections():
    collections = run(f"""{START}
for _ in range(20):
    cache = [[] for _ in range(2 * LEAST_GROWTH)]
print(json.dumps(collections))
""")
    assert 1 <= sum(each["is_full"] for each in collections) <= 3


@pytest.mark.parametrize("frames", [0, 100], ids=["idle", "painting"])
def test_calls_that_have_ended_are_freed_before_many_pile_up(frames):
    most = run(f"""{START}
attached, in_memory, most = [], weakref.WeakSet(), 0
for _ in range(2000):
    attached = [*attached[-99:], Call()]
    in_memory.add(attached[-1])
    paint({frames})
    most = max(most, len(in_memory))
print(most)
""")
    assert 100 < most < 300


def test_a_program_that_embeds_a_server_keeps_its_own_collections():
    assert run("gc.collect(); gc.callbacks.append(note); paint(1000); print(collections)") == []
