"""CPU time of warm calls, and the peak memory so far, for `repairman` and `lps`: python benchmarks/repairman_lps.py"""

import resource
import time

from numeric import evaluate

POOL = {"servers": 4, "mu": 1, "digits": 50}
CASES = [
    ("repairman.mean_response", {"sources": 50, "lam": "1/10", **POOL}),
    *[
        (f"repairman.{name}", {"sources": sources, "lam": f"4/{sources}", **more, **POOL})
        for name, more in (("mean_response", {}), ("response_variance", {}), ("response_tail", {"x": 10}))
        for sources in (2000, 20_000)
    ],
    *[("lps.time_in_service", {"lam": 2.4, "mu": 3, "size": 1, "limit": limit, "digits": 50}) for limit in (2, 5, 100)],
    *[("lps.mean_response", {"lam": 0.8, "service": "h2(scv=10)", "limit": limit}) for limit in (5, 20, 50)],
    ("lps.mean_response", {"lam": 0.8, "service": "erlang(3)", "limit": 10}),
]


def seconds(name, parameters):
    """The mean over as many calls as fill a fifth of a second, after one that derives the formulas."""
    evaluate(name, **parameters)
    start, calls = time.process_time(), 0
    while (spent := time.process_time() - start) < 0.2:
        evaluate(name, **parameters)
        calls += 1
    return spent / calls


if __name__ == "__main__":
    for name, parameters in CASES:
        taken, megabytes = seconds(name, parameters), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        settings = " ".join(f"{key}={value}" for key, value in parameters.items())
        print(f"{1000 * taken:9.2f} ms {megabytes:5.0f} MB  {name} {settings}")
