"""The closed cycles of section 6's tables."""

from dataclasses import dataclass
from fractions import Fraction

from verify.audit.papers.yu import witnesses
from verify.audit.papers.yu.derived import printed_rows, value
from verify.audit.papers.yu.queues import law


@dataclass(frozen=True)
class Cycle:
    """A device that is exponential (`ca2` = 1) or constant (0), and an h2 CPU whose short branch has mean `short`."""

    jobs: int
    rho: Fraction
    ca2: Fraction
    cs2: Fraction
    short: Fraction | None = None

    @classmethod
    def in_row(cls, row: dict[str, str], column: str = "") -> "Cycle":
        """The cycle of a table's row, and of a column such as "exact(short=0.9)"."""
        if "rho" in row:
            short = column.partition("=")[2].rstrip(")")
            rho, ca2, cs2 = (Fraction(row[name]) for name in ("rho", "ca2", "cs2"))
            return cls(int(row["jobs"]), rho, ca2, cs2, Fraction(short) if short else None)
        mean, variance, short_mean = (Fraction(row[f"cpu_{name}"]) for name in ("mean", "variance", "short_mean"))
        return cls(
            int(row["jobs"]), mean / Fraction(row["device_time"]), Fraction(0), variance / mean**2, short_mean / mean
        )

    @property
    def laws(self) -> dict[str, str | Fraction]:
        """The catalog's parameters, but for the number of jobs."""
        return {"rho": self.rho, "arrivals": law(self.ca2), "service": law(self.cs2, self.short)}

    def value(self, method: str = "exact", quantity: str = "utilization") -> float:
        """A quantity at the CPU, from the catalog."""
        return value(f"cycle.{quantity}.{method}".removesuffix(".exact"), jobs=self.jobs, **self.laws)

    def error(self, method: str, quantity: str = "utilization") -> float:
        """A method's relative error."""
        return self.value(method, quantity) / self.value("exact", quantity) - 1

    def second(self, method: str) -> float:
        """The utilization with a constant device, without the catalog."""
        rho, cs2 = float(self.rho), float(self.cs2)
        cpu = witnesses.phases(cs2, float(self.short or 0), rho)
        if method == "exact":
            return rho * witnesses.clocked_throughput(cpu, self.jobs)
        if method == "wald":
            return witnesses.wald_utilization(rho, witnesses.wald_exponent(cpu), self.jobs)
        return 1 - witnesses.Walk(rho, [1] * self.jobs, 0, cs2 * (rho if method == "yu" else 1)).law()[0]


def cycles(*numbers: str) -> list[Cycle]:
    """The cycle of each exact cell in these tables."""
    return [Cycle.in_row(row, column) for row in printed_rows(*numbers) for column in row if column.startswith("exact")]
