"""CPU time of the exact cycle as the jobs grow, at 15 digits. For phase-type laws it may at most keep pace with them.

python benchmarks/cycle.py
"""

import sys
import time

import numeric

JOBS = (100, 1_000, 10_000, 100_000)
PAIRS = [("exponential", "h2(16)"), ("erlang(4)", "h2(16)"), ("erlang(10)", "erlang(10)"), ("deterministic", "h2(16)")]


def seconds(device, cpu, rho, jobs):
    """The least of three runs, of which the first also warms the caches."""
    times = []
    for _ in range(3):
        start = time.process_time()
        numeric.evaluate("cycle.mean_number", arrivals=device, service=cpu, rho=rho, jobs=jobs)
        times.append(time.process_time() - start)
    return min(times)


def main():
    print(f"{'device':14}{'CPU':11}{'rho':>4}", *(f"{jobs:>12,}" for jobs in JOBS))
    too_slow = False
    for device, cpu in PAIRS:
        for rho in ("0.9", "1"):
            times = [seconds(device, cpu, rho, jobs) for jobs in JOBS]
            too_slow |= times[-1] / times[0] > JOBS[-1] / JOBS[0]
            print(f"{device:14}{cpu:11}{rho:>4}", *(f"{1000 * taken:9.1f} ms" for taken in times))
    return too_slow


if __name__ == "__main__":
    sys.exit(main())
