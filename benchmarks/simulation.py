"""Jobs simulated per CPU second, beside LINE's bundled simulator: M/M/1 at load 0.8, under FCFS and PS.

    python -m venv PEERS && PEERS/bin/pip install line-solver
    python benchmarks/simulation.py PEERS

Each figure is the median of three runs after one that compiles or warms up, and takes in child processes.
"""

import argparse
import json
import resource
import statistics
import subprocess
import sys
from pathlib import Path

LOAD, TARGET = 0.8, 5
JOBS, PEER_JOBS = 2**24, 2_000_000
RACED = ["fcfs", "ps"]
OTHERS = ["lcfs", "fb", "sjf", "srpt", "selfish(ps, 0.4)", "multilevel([1], [ps, fcfs])", "aging(1)"]


def cpu_seconds():
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def speed(run, discipline, jobs):
    """Jobs per second, and the mean response that the last run found."""
    run(discipline, 1000)
    seconds = []
    for _ in range(3):
        start = cpu_seconds()
        response = run(discipline, jobs)
        seconds.append(cpu_seconds() - start)
    return jobs / statistics.median(seconds), response


def ours(discipline, jobs):
    from verify import simulate

    return simulate("mg1.mean_response", lam=LOAD, service="exponential", discipline=discipline, length=jobs).value


def line(discipline, jobs):
    import line_solver as peer

    # Without its bundled program LINE would download another.
    if peer.SolverLDES._get_ldes_native_path() is None:
        sys.exit("LINE's bundled simulator does not run on this machine")
    model = peer.Network("mm1")
    source, sink = peer.Source(model, "source"), peer.Sink(model, "sink")
    queue = peer.Queue(model, "queue", getattr(peer.SchedStrategy, discipline.upper()))
    kind = peer.OpenClass(model, "jobs")
    source.setArrival(kind, peer.Exp(LOAD))
    queue.setService(kind, peer.Exp(1.0))
    model.link(peer.Network.serialRouting(source, queue, sink))
    return float(peer.SolverLDES(model, samples=jobs, seed=1).getAvgRespT().max())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("peers", nargs="?", type=Path, help="an environment that has line-solver")
    parser.add_argument("--as-peer", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.as_peer:
        print(json.dumps({discipline: speed(line, discipline, PEER_JOBS) for discipline in RACED}))
        return
    theirs = {}
    if options.peers:
        command = [options.peers / "bin" / "python", __file__, "--as-peer"]
        theirs = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()[-1])
    print(f"{'discipline':28} {'jobs/s':>11} {'mean':>6} {'LINE jobs/s':>12} {'mean':>6} {'ratio':>6}")
    short = []
    for discipline in RACED + OTHERS:
        rate, response = speed(ours, discipline, JOBS if discipline in RACED else JOBS // 16)
        row = f"{discipline:28} {rate:11,.0f} {response:6.3f}"
        if discipline in theirs:
            its_rate, its_response = theirs[discipline]
            row += f" {its_rate:12,.0f} {its_response:6.3f} {rate / its_rate:6.1f}"
            short += [discipline] * (rate < TARGET * its_rate)
        print(row, flush=True)
    if short:
        sys.exit(f"under {TARGET} times LINE's speed: {', '.join(short)}")


if __name__ == "__main__":
    main()
