"""CPU time of warm calls for M/G/1. The load and the law change at every call, so nothing is looked up.

python benchmarks/mg1.py
"""

import time

import numeric

CASES = [
    ("FB, h2, one size", 50, 200, {"discipline": "fb", "size": 10}),
    ("FB, h2, all sizes", 50, 10, {"discipline": "fb"}),
    ("aging, h2, one size", 14, 3, {"discipline": "aging(1)", "size": 1}),
    ("aging, h2, one size", 30, 1, {"discipline": "aging(1)", "size": 1}),
]


def seconds(digits, calls, given):
    def call(turn):
        law = f"h2(scv={16 + turn / 1000})"
        return numeric.evaluate("mg1.mean_response", lam=f"0.8{turn:04}", service=law, digits=digits, **given)

    call(calls)
    start = time.process_time()
    for turn in range(calls):
        call(turn)
    return (time.process_time() - start) / calls


if __name__ == "__main__":
    for name, digits, calls, given in CASES:
        print(f"{name:22} {digits} digits  {1000 * seconds(digits, calls, given):9.2f} ms")
