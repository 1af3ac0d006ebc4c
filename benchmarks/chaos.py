"""Feed streams through many faults, and check that every stream's alerts equal `scan`'s.

python -m benchmarks.chaos                      # 50 faults on one node
python -m benchmarks.chaos --store cluster      # 20 on three primaries with a replica each
"""

import argparse
import time

from tests.chaos import driver, faults

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--store", choices=["valkey", "redis", "cluster"], default="valkey")
    parser.add_argument("--faults", type=int)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--harmless", action="store_true", help="no lost writes, and shuffled streams too")
    asked = parser.parse_args()
    is_cluster = asked.store == "cluster"
    kinds, usual = (faults.ON_A_CLUSTER, 20) if is_cluster else (faults.ON_ONE_NODE, 50)
    began = time.monotonic()
    counts = driver.run(
        driver.schedule(faults.HARMLESS if asked.harmless else kinds, asked.faults or usual, asked.seed),
        seed=asked.seed,
        kind=asked.store,
        replicas=is_cluster,
        streams=16,
        instances=2,
    )
    print(f"Every stream's alerts equal scan's, and no loss was silent ({time.monotonic() - began:.0f} s).")
    for what, count in sorted(counts.items()):
        print(f"{count:>10,}  {'replies of ' * what.isdigit()}{what}")
