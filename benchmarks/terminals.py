"""CPU time and peak memory of the solvers for `terminals` and `control`. Run as `python benchmarks/terminals.py`."""

import resource
import sys
import time
from fractions import Fraction
from typing import Any

import numeric

STATIONARY = {
    "mean_response": {"size": 1},
    "overall_response": {},
    "work_rate": {},
    "work_variance": {},
    "variance_slope": {},
}
# lam, mu, nu and size in each block of Gaver, Jacobs and Latouche's Table 1; the fourth has nu = 20, printed as 2.0.
TABLE = ["0.1 2 0 0.1", "0.1 2 1 0.1", "0.1 2 1 0.5", "1 0.5 20 0.4", "0.01 2 1 0.1"]


def seconds(name: str, **parameters: Any) -> float:
    """The CPU time of one evaluation."""
    start = time.process_time()
    numeric.evaluate(name, **parameters)
    return time.process_time() - start


def main() -> None:
    """Print each measurement."""
    print("Stationary quantities at 50 digits, warm, in seconds")
    print(f"{'':18}{'load':>6}{'2,000':>9}{'20,000':>9}{'ratio':>7}")
    for name, more in STATIONARY.items():
        seconds(f"terminals.{name}", sources=2, lam=1, mu=2, **more)
        for load in (Fraction(1, 2), Fraction(2)):
            few, many = (
                seconds(f"terminals.{name}", sources=count, lam=3 * load / count, mu=3, digits=50, **more)
                for count in (2_000, 20_000)
            )
            print(f"{name:18}{float(load):6}{few:9.3f}{many:9.3f}{many / few:7.1f}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"Peak memory of the process: {peak:.0f} MB\n")

    blocks = [dict(zip(("lam", "mu", "nu", "size"), block.split(), strict=True)) for block in TABLE]
    cells = [seconds("control.mean_response", sources=25, span=c, **block) for block in blocks for c in range(1, 26, 2)]
    print(f"Slowest of {len(cells)} exact cells of Table 1, at 15 digits: {max(cells):.3f} s\n")

    print("Quantities that depend on the size, at 15 digits, in seconds")
    for name, counts, more in [
        ("control.mean_response", (100, 400), {"span": 8, "nu": 1}),
        ("control.nu_derivative", (100, 400), {"span": 8, "nu": 1}),
        ("terminals.response_variance", (48, 2_000), {}),
        ("terminals.response_cdf", (25, 100), {}),
    ]:
        for count in counts:
            at = {"x": Fraction(count, 2)} if name.endswith("cdf") else {}
            taken = seconds(name, sources=count, lam=Fraction(6, count), mu=3, size=1, **more, **at)
            print(f"{name:30}{count:7,}{taken:9.2f}")


if __name__ == "__main__":
    main()
