"""Feed streams through many faults, and check that every stream's alerts equal `scan`'s.

python -m benchmarks.chaos                                 # 1,000 faults over all three kinds of store
python -m benchmarks.chaos --store sentinel --faults 50
python -m benchmarks.chaos --only split_brain fill_disk --store cluster

Each round has a new store, whose nodes have a network namespace and a small disk each, and two instances.
"""

import argparse
import sys
import time
from collections import Counter

from tests import isolation
from tests.chaos import driver, faults

ROUND = 50


def one_round(store, count, seed, asked):
    replicas = store in ("sentinel", "cluster")
    kinds = faults.HARMLESS if asked.harmless else faults.WITH_REPLICAS if replicas else faults.ON_ONE_NODE
    planned = asked.only or driver.schedule(kinds, count, seed)
    if len(planned) == ROUND:
        planned[ROUND // 2] = "hang_worker"  # once a round, as it takes so long
    print(f"{len(planned)} faults on {store}, with the seed {seed}")
    counts = driver.run(planned, seed=seed, kind=store, replicas=replicas, instances=asked.instances)
    return counts + Counter(f"faults: {fault}" for fault in planned)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--store", nargs="+", choices=["valkey", "redis", "sentinel", "cluster"])
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--only", nargs="+", metavar="FAULT", help="just these, in this order")
    parser.add_argument("--instances", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--harmless", action="store_true", help="no lost writes, and shuffled streams too")
    asked = parser.parse_args()
    if not isolation.is_in_own_network():
        sys.exit(isolation.run_in_own_network("-u", "-m", __spec__.name, *sys.argv[1:]).returncode)
    stores = asked.store or (["valkey"] if asked.harmless else ["valkey", "sentinel", "cluster"])
    total = ROUND * len(stores) if asked.only else asked.faults
    began, counts = time.monotonic(), Counter()
    for number, done in enumerate(range(0, total, ROUND)):
        counts += one_round(
            stores[number % len(stores)], min(ROUND, total - done), asked.seed + number, asked
        )
    print(f"Every stream's alerts equal scan's, and no loss was silent ({time.monotonic() - began:.0f} s).")
    for what, count in sorted(counts.items()):
        print(f"{count:>10,}  {'replies of ' * what.isdigit()}{what}")
