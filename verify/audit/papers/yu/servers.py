"""The servers of section 8, whose rates depend on their queues."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from verify.audit.papers.yu import witnesses
from verify.audit.papers.yu.derived import printed_rows, value

_TAIL = 14  # An open queue is cut off where its probabilities have fallen by exp(-14).


@dataclass(frozen=True)
class Server:
    """An exponential server with a rate for each number of jobs, in a cycle if `jobs` is given."""

    lam: Fraction
    rates: tuple[Fraction, ...]
    jobs: int | None = None
    ca2: Fraction = Fraction(1)

    @classmethod
    def pool(cls, servers: int, rho: str, ca2: Fraction = Fraction(1), jobs: int | None = None) -> "Server":
        """Like servers of rate 1."""
        return cls(servers * Fraction(rho), tuple(map(Fraction, range(1, servers + 1))), jobs, ca2)

    @classmethod
    def in_row(cls, row: dict[str, str]) -> "Server":
        jobs = int(row["jobs"]) if "jobs" in row else None
        if "servers" in row:
            return cls.pool(int(row["servers"]), row["rho"], jobs=jobs)
        return cls(Fraction(row["lam"]), tuple(map(Fraction, row["service_rates"].split())), jobs)

    def __str__(self) -> str:
        rates = ", ".join(f"{float(rate):g}" for rate in self.rates)
        return f"lam = {float(self.lam):g}, rates [{rates}]" + f", ca2 = {self.ca2}" * (self.ca2 != 1)

    @property
    def share(self) -> Fraction:
        """The factor g of the report's tables."""
        return Fraction(1) if self.jobs or self.ca2 <= Fraction(1, 2) else self.lam / self.rates[-1]

    def value(self, name: str, **more: Any) -> float:
        """An entry of the catalog's `varying`."""
        closed = {"jobs": self.jobs} if self.jobs else {}
        return value(f"varying.{name}", lam=self.lam, service_rates=self.rates, ca2=self.ca2, **closed, **more)

    def error(self, method: str, quantity: str = "mean_number") -> float:
        """A method's relative error."""
        return self.value(f"{quantity}.{method}") / self.value(quantity) - 1

    def _every_rate(self) -> list[float]:
        count = self.jobs or len(self.rates) + math.ceil(_TAIL / (1 - self.lam / self.rates[-1]))
        return [float(self.rates[min(place, len(self.rates) - 1)]) for place in range(count)]

    def walk(self, *, flux: bool = False) -> witnesses.Walk:
        """The diffusion, without the catalog."""
        return witnesses.Walk(float(self.lam), self._every_rate(), float(self.ca2), float(self.share), flux)

    def second(self, method: str, quantity: str) -> float:
        """The mean number or the utilization, without the catalog."""
        law = witnesses.chain(float(self.lam), self._every_rate()) if method == "exact" else self.walk().law()
        return witnesses.mean(law) if quantity == "mean_number" else 1 - law[0]


def pools(number: str) -> list[tuple[Server, dict[str, str]]]:
    """The server of each row of a table, with the row."""
    return [(Server.in_row(row), row) for row in printed_rows(number)]
