"""CPU time for a network of 200 stations at 15 digits, reading the parameters included. The budget is one second.

python benchmarks/network.py
"""

import random
import sys
import time

import numeric

STATIONS, BUDGET = 200, 1.0
NAMES = [f"network.mean_number.{method}" for method in ("yu", "gelenbe", "kobayashi")] + ["network.mean_number"]


def random_network(size, links, seed=0):
    """Each station sends four fifths of its jobs to `links` others, by chances that use all the digits of a float."""
    rng, routing = random.Random(seed), []
    for _ in range(size):
        weights = {target: rng.random() for target in rng.sample(range(size), links)}
        scale = 0.8 / sum(weights.values())
        routing.append([weights.get(target, 0) * scale for target in range(size)])
    return {
        "external": [rng.random() for _ in range(size)],
        "routing": routing,
        "service_rates": [20 + rng.random() for _ in range(size)],
        "cs2": [4 * rng.random() for _ in range(size)],
    }


def seconds(name, network):
    start = time.process_time()
    numeric.evaluate(name, **network | ({"cs2": 1} if name == NAMES[-1] else {}))
    return time.process_time() - start


def main():
    slowest = 0.0
    for name in NAMES:
        seconds(name, random_network(3, 2))  # derives the formulas
        for links in (5, STATIONS):
            taken = seconds(name, random_network(STATIONS, links))
            slowest = max(slowest, taken)
            print(f"{name:32} {STATIONS} stations, {links:3} links each  {taken:.2f} s")
    return slowest > BUDGET


if __name__ == "__main__":
    sys.exit(main())
