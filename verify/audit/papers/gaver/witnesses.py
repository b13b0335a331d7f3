"""The terminals and their controlled queue from the verbal definitions, in doubles."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from verify.audit import dense
from verify.audit.checkers import solved


@dataclass(frozen=True)
class System:
    """Terminals whose processor loses `overhead` to each further job in service. Arrays run over j = 1 to N."""

    sources: int
    lam: float
    mu: float
    overhead: float = 0

    @property
    def point(self) -> dict[str, Any]:
        """The parameters, as the catalog takes them."""
        speed = {"speed": f"1/(1 + {self.overhead}*(j - 1))"} if self.overhead else {}
        return {"sources": self.sources, "lam": self.lam, "mu": self.mu, **speed}

    def solved(self, name: str, **more: Any) -> float:
        """A quantity of the terminals."""
        return solved(f"terminals.{name}", **self.point, **more)

    def controlled(self, name: str, span: int, nu: float, size: float) -> float:
        """A quantity of the controlled queue."""
        return solved(f"control.{name}", **self.point, span=span, nu=nu, size=size)

    def speed(self, jobs: Any) -> Any:
        """r(j)."""
        return 1 / (1 + self.overhead * (jobs - 1))

    def birth(self, jobs: Any) -> Any:
        """The rate of arrivals."""
        return self.lam * (self.sources - jobs)

    @cached_property
    def jobs(self) -> dense.Array:
        """j."""
        return np.arange(1.0, self.sources + 1)

    @cached_property
    def pace(self) -> dense.Array:
        """The rate at which each job receives work."""
        return np.array([self.speed(jobs) / jobs for jobs in self.jobs])

    def present(self, span: int | None = None) -> dense.Array:
        """The stationary law of the number of jobs, from 0."""

        def moves(jobs: int) -> list[tuple[int, float]]:
            return [(jobs + 1, self.birth(jobs)), (jobs - 1, self.mu * self.speed(min(jobs, span or jobs) or 1))]

        return dense.stationary(dense.generator(range(self.sources + 1), moves))

    def arriving(self, span: int | None = None) -> dense.Array:
        """The law just after an arrival, from the flows of arrivals."""
        return dense.normalised(self.present(span)[:-1] * self.birth(self.jobs - 1))

    @cached_property
    def beside(self) -> dense.Array:
        """The generator beside a job that never ends. Each other job ends at `mu` times its pace."""
        return dense.generator(
            range(1, self.sources + 1),
            lambda jobs: [(jobs + 1, self.birth(jobs)), (jobs - 1, (jobs - 1) * self.mu * self.pace[jobs - 1])],
        )

    @cached_property
    def by_work(self) -> dense.Array:
        """The same, by the clock of that job's work."""
        return np.diag(1 / self.pace) @ self.beside

    def mean_responses(self, size: float) -> dense.Array:
        """The mean response from each state."""
        return dense.accrued(self.by_work, 1 / self.pace, size)

    def work_variance(self) -> float:
        """The growth of the work's variance, once the start is forgotten."""
        return _growth(self.beside, self.pace, 30 / self.lam)

    def variance_slope(self) -> float:
        """The growth of the response's variance."""
        return _growth(self.by_work, 1 / self.pace, 30 / self.lam)

    def controlled_mean(self, span: int, nu: float, size: float) -> float:
        """The mean response, by the whole chain of the number present and the tagged job's place in the queue."""
        serving = [(jobs, 0) for jobs in range(1, self.sources + 1)]
        states = serving + [(jobs, place) for jobs, _ in serving for place in range(1, jobs - span + 1)]
        pace = np.array([self.speed(min(jobs, span)) / min(jobs, span) for jobs, _ in serving])

        def moves(state: tuple[int, int]) -> list[tuple[tuple[int, int], float]]:
            jobs, place = state
            arrival, completion = ((jobs + 1, place), self.birth(jobs)), self.mu * pace[jobs - 1]
            if place:
                return [arrival, ((jobs - 1, place - 1), span * completion), ((jobs, place - 1), nu)]
            return [arrival, ((jobs - 1, 0), (min(jobs, span) - 1) * completion), ((jobs, jobs - span), nu / span)]

        rates, count = dense.generator(states, moves), self.sources
        # From each place in the queue: where the wait ends, and in the last column its mean.
        exits = np.column_stack([rates[count:, :count], np.ones(len(states) - count)])
        waits = np.linalg.solve(-rates[count:, count:], exits)
        folded = (np.column_stack([rates[:count, :count], np.ones(count)]) + rates[:count, count:] @ waits) / pace[
            :, None
        ]
        served = dense.accrued(folded[:, :-1], folded[:, -1], size)
        means = dict(zip(states, [*served, *waits @ np.append(served, 1)], strict=True))
        return float(self.arriving(span) @ [means[jobs, max(jobs - span, 0)] for jobs, _ in serving])


def _growth(rates: dense.Array, reward: dense.Array, time: float) -> float:
    law = dense.stationary(rates)
    first, second = (dense.accrued_variance(rates, reward - law @ reward, law, at) for at in (time, 2 * time))
    return (second - first) / time


SMALL = System(6, 0.5, 2, 0.25)
SYSTEMS = (SMALL, System(4, 1.5, 0.7), System(9, 0.3, 3, 0.1))
