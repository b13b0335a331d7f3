"""The papers' tables, and judges for their cells."""

import csv
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from importlib.resources import files
from typing import SupportsFloat

from verify.audit.findings import AuditError, Cells, Miss, Outcome, Route, Verdict

_SLACK = 1.5  # units of the last printed place: the rounded value may be off by one
_HALF = 0.5000001  # a tie may be rounded either way
_MISS_RATE, _SIGNIFICANCE = 0.05, 0.01  # of 95% intervals; and how unlikely their misses must be to count
_LISTED = 4  # misses written out in a line of evidence


def rows(paper: str, name: str) -> list[dict[str, str]]:
    """The table in data/PAPER/NAME.csv, as printed."""
    lines = files("verify.audit").joinpath("data", paper, f"{name}.csv").read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


@dataclass(frozen=True)
class Cell:
    """A number as printed, such as "0.4076", "1.1e-2" or "2.4 ± 0.1", and its right `value`.

    `second` computes the value by another route, and is called only if the cell misses. `error` bounds that of a
    value which is itself simulated.
    """

    label: str
    printed: str
    value: SupportsFloat
    second: Callable[[], SupportsFloat] | None = None
    error: float = 0.0

    @property
    def number(self) -> Decimal:
        """The printed number, without its interval or marks."""
        try:
            return Decimal(self.printed.partition("±")[0].strip(" *%"))
        except InvalidOperation:
            raise AuditError(f"the cell {self.label} holds '{self.printed}', which is no number") from None

    @property
    def unit(self) -> float:
        """One in the last printed place."""
        return 10.0 ** int(self.number.as_tuple().exponent)

    def distance(self, value: SupportsFloat) -> float:
        """How far a value is from the printed one."""
        return abs(float(value) - float(self.number))

    def shown(self, value: SupportsFloat) -> str:
        """A value, to one more place than is printed."""
        return f"{float(value):.{max(1 - int(self.number.as_tuple().exponent), 0)}f}"


def table(cells: Iterable[Cell], routes: tuple[str, str] = ("solver", "second route"), correct: str = "") -> Outcome:
    """Computed cells. One matches if its value, rounded as printed, is within one in the last place.

    `routes` name the sources of `value` and `second`. `correct` replaces the list of right values as the right form.
    """
    tried = list(cells)
    missed = [cell for cell in tried if not cell.distance(cell.value) <= _SLACK * cell.unit]
    near = [cell for cell in tried if _HALF * cell.unit < cell.distance(cell.value) <= _SLACK * cell.unit]
    rounded = len(tried) - len(missed) - len(near)
    counts = Cells(len(tried), len(tried) - len(missed), rounded)
    detail = f"{counts.matching} of {counts.tried} cells match, {rounded} in every digit"
    if 0 < len(near) <= _LISTED:
        detail += f" (not {'; '.join(f'{cell.label}: {cell.shown(cell.value)} for {cell.printed}' for cell in near)})"
    if len(tried) == 1:
        detail = f"{tried[0].label} is {tried[0].shown(tried[0].value)}"
    return _judged(counts, missed, Route(routes[0], detail, not missed), routes[1], correct)


def quoted(cells: Iterable[Cell], routes: tuple[str, str] = ("solver", "second route"), correct: str = "") -> Outcome:
    """Rounded numbers in the prose, which are judged as a table's but not counted among its cells."""
    found = table(cells, routes, correct)
    evidence = tuple(Route(r.name, r.detail.replace(" cells ", " numbers "), r.holds) for r in found.routes)
    return Outcome(found.verdict, evidence, found.correct, misses=found.misses)


def simulated(
    cells: Iterable[Cell], routes: tuple[str, str] = ("solver", "second route"), *, relative: float | None = None
) -> Outcome:
    """Simulated cells. One matches if its interval, or else the `relative` error, reaches the exact value.

    One 95% interval in twenty misses, so the table differs only if so many misses have a chance under 1%.
    """
    tried = list(cells)
    missed = [cell for cell in tried if not cell.distance(cell.value) <= _reach(cell, relative)]
    count, misses = len(tried), len(missed)
    chance = sum(
        math.comb(count, k) * _MISS_RATE**k * (1 - _MISS_RATE) ** (count - k) for k in range(misses, count + 1)
    )
    low = sum(float(cell.number) < float(cell.value) for cell in tried)
    within = "their intervals" if relative is None else f"their intervals, or else {100 * relative:g}%,"
    detail = (
        f"{count - misses} of {count} simulated cells are within {within} of the exact value, and {low} are below it"
    )
    first = Route(
        routes[0], detail + f"; so many misses have chance {chance:.2g}" * bool(misses), chance >= _SIGNIFICANCE
    )
    return _judged(Cells(count, count - misses, simulated=count), missed, first, routes[1], "")


def _reach(cell: Cell, relative: float | None) -> float:
    if half_width := cell.printed.partition("±")[2]:
        return float(half_width) + cell.unit / 2 + cell.error
    if relative is None:
        raise AuditError(f"the cell {cell.label} has no interval; give a relative error")
    return relative * abs(float(cell.value)) + cell.unit / 2 + cell.error


def _judged(counts: Cells, missed: Sequence[Cell], first: Route, second: str, correct: str) -> Outcome:
    if not counts.tried:
        raise AuditError("the table has no cells")
    if first.holds:
        return Outcome(Verdict.CONFIRMED, (first,), cells=counts)
    misses = tuple(map(_rechecked, missed))
    listed = "; ".join(f"{miss.cell}: {miss.correct} for {miss.printed}" for miss in misses[:_LISTED])
    more = f"; and {len(misses) - _LISTED} more" * (len(misses) > _LISTED)
    detail = f"gives {misses[0].second}" if len(misses) == 1 else f"agrees on all {len(misses)} that miss"
    return Outcome(
        Verdict.DIFFERS, (first, Route(second, detail, holds=False)), correct or listed + more, counts, misses
    )


def _rechecked(cell: Cell) -> Miss:
    """A miss, once the second route has come far nearer to our value than the printed one is."""
    if cell.second is None:
        raise AuditError(f"{cell.label} is {cell.shown(cell.value)}, printed {cell.printed}; it needs a second route")
    again = cell.second()
    if not abs(float(again) - float(cell.value)) <= cell.distance(cell.value) / 4:
        raise AuditError(f"{cell.label} is {cell.shown(cell.value)} by one route and {cell.shown(again)} by the other")
    return Miss(cell.label, cell.printed, cell.shown(cell.value), cell.shown(again))
