"""Eight mean values at 50 digits, beside the fastest peer for each in doubles, in one run.

    python3.12 -m venv .venv-peers && .venv-peers/bin/pip install line-solver==3.0.8 most-queue==2.9 phph==0.1.1
    python benchmarks/peers.py .venv-peers/bin/python

Each call builds its model and has a load of its own, so that no cache answers. Times are medians of warm CPU time with
one BLAS thread, taken in turns. A peer's digits are counted against our value at the very double that it was given.
"""

import json
import math
import os
import statistics
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import numeric

ROUNDS, BATCH = 5, 7
E2M1 = "gg1.mean_number", "rho", {"arrivals": "erlang(2)", "service": "exponential"}
FB = {"service": "h2(scv=16)", "discipline": "fb"}
# title: quantity, the parameter that varies, the others, its value, the peer's function and its further arguments
JOBS = {
    "E2/M/1, rho = 0.9": (*E2M1, 0.9, "line_phm1", []),
    "E2/M/1, rho = 0.999999": (*E2M1, 0.999999, "most_queue_gim1", []),
    "E2/H2/1": (*E2M1[:2], {"arrivals": "erlang(2)", "service": "h2(scv=16)"}, 0.85, "phph_model", []),
    "E20/H2/1": (*E2M1[:2], {"arrivals": "erlang(20)", "service": "h2(scv=16)"}, 0.85, "line_mmap", []),
    "M/M/4, 50 sources": (
        "repairman.mean_response",
        "lam",
        {"sources": 50, "servers": 4, "mu": 1},
        0.1,
        "line_nc",
        [50],
    ),
    "M/M/4, 2,000 sources": (
        "repairman.mean_response",
        "lam",
        {"sources": 2000, "servers": 4, "mu": 1},
        0.002,
        "line_nc",
        [2000],
    ),
    "M/H2/1 FB, size 10": ("mg1.mean_response", "lam", {**FB, "size": 10}, 0.8, "most_queue_fb", [10]),
    "M/H2/1 FB, all sizes": ("mg1.mean_response", "lam", FB, 0.8, "most_queue_fb", []),
}


def main(python):
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    command = [python, str(Path(__file__).with_name("peer_jobs.py"))]
    ratios = []
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=os.environ | threads
    ) as peer:

        def theirs(*request):
            print(json.dumps(request), file=peer.stdin, flush=True)
            return json.loads(peer.stdout.readline())

        print("| Job | Ours, 50 digits | Peer | Its time | Its digits | Ratio |\n| --- | --- | --- | --- | --- | --- |")
        for title, (name, varied, fixed, value, function, extra) in JOBS.items():
            our_times, their_times = [], []
            for turn in range(ROUNDS + 1):
                loads = [float(f"{value * (1 - (turn * BATCH + step) * 1e-9):.12g}") for step in range(BATCH)]
                their_times += [theirs(function, load, extra)[1] for load in loads] * bool(turn)
                for load in loads:
                    start = time.process_time()
                    numeric.evaluate(name, digits=50, **fixed, **{varied: load})
                    our_times += [time.process_time() - start] * bool(turn)
            exact = numeric.evaluate(name, digits=50, **fixed, **{varied: Fraction(value)})
            digits = -math.log10(abs(Fraction(theirs(function, value, extra)[0]) / exact.as_fraction() - 1))
            ours, other = statistics.median(our_times), statistics.median(their_times)
            ratios.append(ours / other)
            cells = f"{ours * 1e3:.2f} ms | {function} | {other * 1e3:.2f} ms | {digits:.0f} | {ratios[-1]:.2g}"
            print(f"| {title} | {cells} |")
    print(f"\nGeometric mean {statistics.geometric_mean(ratios):.2f} (target 0.5); worst {max(ratios):.2f} (target 5)")


if __name__ == "__main__":
    main(sys.argv[1])
