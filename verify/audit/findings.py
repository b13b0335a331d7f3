"""What the audit concludes about one printed result, and on what grounds."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias

from sympy import Basic

from derive import typeset
from derive.errors import DerivationError

Form: TypeAlias = str | Basic  # a sentence, or a statement to typeset


class AuditError(DerivationError):
    """The audit's own evidence is at odds with itself, or too thin for its verdict."""


class Verdict(StrEnum):
    """How a printed result stands."""

    CONFIRMED = "confirmed"
    DIFFERS = "differs"
    UNREADABLE = "unreadable"


@dataclass(frozen=True)
class Route:
    """One way of testing a printed result: its name, what it found, and whether the result `holds` by it."""

    name: str
    detail: str
    holds: bool

    def __str__(self) -> str:
        return f"{self.name}: {self.detail}"


@dataclass(frozen=True)
class Cells:
    """Counts of table cells. Those `matching` include the `rounded` ones, which agree in every printed digit."""

    tried: int = 0
    matching: int = 0
    rounded: int = 0
    simulated: int = 0

    def __add__(self, other: "Cells") -> "Cells":
        return Cells(*[mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)])


@dataclass(frozen=True)
class Miss:
    """A cell that does not match, with its value by two routes."""

    cell: str
    printed: str
    correct: str
    second: str


@dataclass(frozen=True)
class Note:
    """A model-labelled reading of a finding, which is an opinion and not a computation.

    `contradicted` says whether the paper's own neighbouring equations or tables are at odds with what is printed.
    """

    text: str
    contradicted: bool | None

    def __str__(self) -> str:
        opening = {
            True: "The paper itself contradicts this, so it may be a slip or the scan's fault. ",
            False: "Nothing nearby in the paper contradicts this. ",
            None: "",
        }
        return f"Note (model-labelled): {opening[self.contradicted]}{self.text}"


@dataclass(frozen=True)
class Outcome:
    """A computed verdict. One that differs has the right form, and two routes that both reject the printed one."""

    verdict: Verdict
    routes: tuple[Route, ...]
    correct: Form = ""
    cells: Cells = Cells()
    misses: tuple[Miss, ...] = ()

    def __post_init__(self) -> None:
        evidence = "; ".join(map(str, self.routes))
        if self.verdict is Verdict.CONFIRMED and not self.routes:
            raise AuditError("nothing is confirmed without evidence")
        if self.verdict is not Verdict.UNREADABLE and len({route.holds for route in self.routes}) > 1:
            raise AuditError(f"the routes disagree ({evidence})")
        if self.verdict is Verdict.DIFFERS and len({route.name for route in self.routes}) < 2:
            raise AuditError(f"a difference needs two independent routes ({evidence})")
        if self.verdict is Verdict.DIFFERS and self.correct == "":
            raise AuditError(f"a difference needs the right form ({evidence})")


@dataclass(frozen=True)
class Finding:
    """A printed result and its verdict. `key` names it within its paper; `covers` has its numbered results."""

    paper: str
    key: str
    location: str
    printed: Form
    verdict: Verdict
    correct: Form
    routes: tuple[Route, ...]
    note: Note | None
    cells: Cells
    misses: tuple[Miss, ...]
    covers: frozenset[str]

    def __str__(self) -> str:
        lines = [f"printed: {written(self.printed)}", *[f"correct: {written(self.correct)}"] * (self.correct != "")]
        lines += map(str, [*self.routes, *filter(None, [self.note])])
        return "\n  ".join([f"{self.verdict}: {self.paper}, {self.location}", *lines])


def written(form: Form) -> str:
    """A form as plain text."""
    return form if isinstance(form, str) else typeset.plain(form)
