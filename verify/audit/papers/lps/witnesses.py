"""Limited sharing from its verbal definition, in doubles."""

import math
from collections import deque
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from verify.audit import dense
from verify.audit.checkers import solved

_STATES = 90  # At loads up to 0.7, the chance of more jobs is under 1e-13.
_BATCHES, _BATCH = 40, 5000


@dataclass(frozen=True)
class Queue:
    """Exponential work. The states count the jobs beside a tagged one, and time is that job's work."""

    lam: float
    mu: float
    limit: int

    def solved(self, name: str, **more: float) -> float:
        """A quantity of the catalog."""
        return solved(f"lps.{name}", lam=self.lam, mu=self.mu, limit=self.limit, **more)

    @cached_property
    def present(self) -> dense.Array:
        """The stationary law of the number of jobs."""
        return dense.stationary(dense.generator(range(_STATES + 2), lambda n: [(n + 1, self.lam), (n - 1, self.mu)]))

    @cached_property
    def entry(self) -> dense.Array:
        """The law of the others when a job starts, from the flows of arrivals and departures that start one."""
        law, limit = self.present, self.limit
        return dense.normalised(
            self.lam * law[n] * (n < limit) + self.mu * law[n + 2] * (n + 2 > limit) for n in range(_STATES)
        )

    @cached_property
    def sharing(self) -> dense.Array:
        """The others in service."""
        return np.minimum(np.arange(_STATES), self.limit - 1.0)

    @cached_property
    def rates(self) -> dense.Array:
        """The generator."""
        served = self.sharing
        by_time = dense.generator(
            range(_STATES), lambda n: [(n + 1, self.lam), (n - 1, self.mu * served[n] / (served[n] + 1))]
        )
        return np.diag(served + 1) @ by_time

    def law(self, work: float) -> dense.Array:
        """The law of the others once the job has had some work."""
        return self.entry @ dense.exponential(self.rates * work)

    def spent(self, work: float) -> dense.Array:
        """The integral of that law."""
        return dense.accrued(self.rates.T, self.entry, work)

    def spent_transform(self, s: float) -> dense.Array:
        """The Laplace transform of that integral."""
        return np.linalg.solve(s * np.eye(_STATES) - self.rates.T, self.entry / s).astype(float)


@cache
def constant_work(load: float, limit: int) -> tuple[float, float]:
    """The simulated mean response when all work is 1, and its 95% half-width. It needs no compiler.

    The response that the same arrivals would have at limit 1, whose mean is known, is a control variate.
    """
    gaps = np.random.default_rng(limit).exponential(1 / load, (_BATCHES, _BATCH))
    ends: deque[float] = deque()  # Jobs leave in order. Each in service ends at this reading of `attained`.
    attained = backlog = 0.0
    waiting, batches = 0, []
    for batch in gaps.tolist():
        area = in_order = 0.0
        for gap in batch:
            backlog = max(backlog - gap, 0.0) + 1
            in_order += backlog
            while ends and (needed := (ends[0] - attained) * len(ends)) <= gap:
                area, gap = area + needed * (len(ends) + waiting), gap - needed
                attained = ends.popleft()
                if waiting:
                    waiting -= 1
                    ends.append(attained + 1)
            if ends:
                area, attained = area + gap * (len(ends) + waiting), attained + gap / len(ends)
            if len(ends) < limit:
                ends.append(attained + 1)
            else:
                waiting += 1
        batches.append((in_order / _BATCH, area / _BATCH))
    control, response = np.array(batches).T
    known = solved("lps.mean_response", lam=load, service="deterministic", limit=1)
    (_, mean), covariance = np.polyfit(control - known, response, 1, cov=True)
    return float(mean), 2.02 * math.sqrt(covariance[1, 1])
