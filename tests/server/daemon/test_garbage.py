import subprocess
import sys

PROGRAM = """
import gc
from termhost.util.garbage import YOUNG_OBJECTS, collect_only_on_growth

def full_collections(work):
    before = gc.get_stats()[2]["collections"]
    work()
    return gc.get_stats()[2]["collections"] - before

def fill_caches():
    for _ in range(20):
        cache = [[] for _ in range(5 * YOUNG_OBJECTS)]

collect_only_on_growth()
print(full_collections(fill_caches))
cycles = [[] for _ in range(YOUNG_OBJECTS)]
for cycle in cycles:
    cycle.append(cycle)
del cycles
gc.collect()
print(gc.get_threshold()[2])
"""


def test_full_collections_are_rare_until_one_finds_garbage():
    output = subprocess.check_output([sys.executable, "-c", PROGRAM])
    collections, interval = map(int, output.split())
    assert 1 <= collections <= 5
    assert interval == 1
