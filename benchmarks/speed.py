"""Closed formulas, arrays, growth, whole commands, parallel sweeps and large files.

python benchmarks/speed.py [formula|arrays|growth|commands|jobs|files ...]
"""

import itertools
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import sympy

import derive
import numeric

KOBAYASHI = "gg1.mean_number.kobayashi"
_calls = itertools.count(1)


def load():
    """A load that no earlier call had."""
    return round(0.9 - next(_calls) * 1e-7, 9)


def seconds(work, repeats):
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times)


def command(*words):
    """The wall time and the peak memory in MB of a whole command."""
    start = time.monotonic()
    child = subprocess.Popen(
        [sys.executable, "-m", "sojourn", *words], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    assert child.returncode < 2, words
    return time.monotonic() - start, usage.ru_maxrss / 1024


def formula():
    expr, function = derive.formula(KOBAYASHI).expr, numeric.lambdify(KOBAYASHI)
    rho, ca2, cs2 = sympy.symbols("rho ca2 cs2")
    ours = seconds(lambda: function(rho=load(), ca2=2, cs2=3, digits=50), 500)
    theirs = seconds(lambda: expr.evalf(50, subs={rho: sympy.Rational(str(load())), ca2: 2, cs2: 3}), 100)
    print(
        f"closed formula, 50 digits: {ours * 1e6:.0f} us; evalf {theirs * 1e6:.0f} us; {theirs / ours:.1f} times faster"
    )


def arrays():
    random = np.random.default_rng(0)
    rho, ca2, cs2 = random.uniform(0.01, 0.999, 10**6), random.uniform(0.1, 4, 10**6), random.uniform(0.1, 4, 10**6)
    by_hand = {
        "yu": lambda: rho + rho**2 * (ca2 + cs2) / (2 * (1 - rho)),
        "kobayashi": lambda: rho / (1 - np.exp(-2 * (1 - rho) / (rho * ca2 + cs2))),
    }
    for method, plain in by_hand.items():
        function = numeric.lambdify(f"gg1.mean_number.{method}")
        ours, theirs = seconds(lambda f=function: f(rho=rho, ca2=ca2, cs2=cs2), 15), seconds(plain, 15)
        print(f"{method} on 10^6 points: {ours * 1e3:.1f} ms; NumPy {theirs * 1e3:.1f} ms; ratio {ours / theirs:.2f}")


def growth():
    def queue(phases, digits):
        laws = {"arrivals": f"erlang({phases})", "service": f"erlang({phases})"}
        return numeric.evaluate("gg1.mean_number", rho=load(), digits=digits, **laws)

    works = {
        "digits of a closed formula": (100, lambda n: numeric.evaluate(KOBAYASHI, rho=load(), ca2=2, cs2=3, digits=n)),
        "digits of E5/E5/1": (100, lambda n: queue(5, n)),
        "phases of Ek/Ek/1": (5, lambda n: queue(n, 50)),
        "order of D/M/1": (
            10,
            lambda n: derive.expand("gg1.mean_number", n, arrivals="deterministic", service="exponential"),
        ),
    }
    for title, (small, work) in works.items():
        first, second = (seconds(lambda n=n, work=work: work(n), 5) for n in (small, 10 * small))
        power = math.log10(second / first)
        print(f"{title}, {small} to {10 * small}: {first * 1e3:.3g} to {second * 1e3:.3g} ms; power {power:.1f}")


def commands():
    for words in (
        ["--help"],
        ["eval", KOBAYASHI, "rho=0.9", "ca2=2", "cs2=1", "--digits", "50"],
        ["eval", "gg1.mean_number.yu", "rho=0.9", "ca2=2", "cs2=1"],
        ["expand", "gg1.mean_number", "arrivals=deterministic", "service=exponential", "--order", "50"],
        ["expand", KOBAYASHI, "--order", "10"],
        ["expand", "gg1.mean_number.gelenbe", "arrivals=erlang(2)", "service=exponential", "--error", "relative"],
        *(
            ["derive", name]
            for name in ("cycle.wald_exponent", "terminals.slope_identity", "control.nu_derivative.gaver")
        ),
        *(["check", f"gg1.mean_number.{method}"] for method in ("yu", "kraemer")),
    ):
        taken, memory = sorted(command(*words) for _ in range(3))[1]
        print(f"sojourn {' '.join(words)}: {taken:.2f} s, {memory:.0f} MB")


def jobs():
    words = [
        "sweep",
        "gg1.mean_number",
        "arrivals=erlang(40)",
        "service=erlang(40)",
        "rho=0.5:0.95:200",
        "--digits",
        "50",
    ]
    one, two = (command(*words, "--jobs", count)[0] for count in "12")
    print(f"a sweep of 200 slow points: {one:.1f} s; with two processes {two:.1f} s; {one / two:.2f} times as fast")


def files():
    random = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        for rows in (10**6, 10**7):
            with (path := Path(folder, "times.csv")).open("w") as stream:
                stream.write("id,path,duration\n")
                for start in range(0, rows, 10**5):
                    stream.writelines(
                        f"{n},/page,{t:.6f}\n" for n, t in enumerate(random.lognormal(3, 1, 10**5).tolist(), start)
                    )
            taken, memory = command("fit", str(path))
            print(f"fit of {rows:,} rows: {taken:.1f} s, {memory:.0f} MB")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["formula", "arrays", "growth", "commands", "jobs", "files"]:
        globals()[part]()
