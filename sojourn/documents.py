"""What a command has to say, apart from the format that it is written in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, TypeAlias


class Tone(StrEnum):
    """How a piece of text is coloured."""

    PLAIN = "plain"
    GOOD = "good"
    BAD = "bad"
    UNSURE = "unsure"
    STRONG = "strong"
    QUIET = "quiet"


@dataclass(frozen=True)
class Heading:
    """The title of a section."""

    text: str


@dataclass(frozen=True)
class Text:
    """A paragraph, or a table's cell. It is never read as markup. `shade`, from -1 to 1, colours a cell of a map.

    `latex` stands in for the text in LaTeX, where part of it is a formula.
    """

    text: str
    tone: Tone = Tone.PLAIN
    shade: float | None = None
    latex: str = ""


@dataclass(frozen=True)
class Math:
    """Statements on lines of their own, as plain text and as a LaTeX display. Each is made only if it is used."""

    plain: Callable[[], str]
    latex: Callable[[], str]


@dataclass(frozen=True)
class Table:
    """Rows under a header. `align` has a letter for each column: l, r, or p for text that may wrap.

    A table with a `caption` is a figure, which terminal text leaves out.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[Text | str]]
    align: str
    caption: str = ""

    @property
    def cells(self) -> list[list[Text]]:
        """The rows, with every cell a `Text`."""
        return [[cell if isinstance(cell, Text) else Text(cell) for cell in row] for row in self.rows]


Block: TypeAlias = Heading | Text | Math | Table


@dataclass(frozen=True)
class Document:
    """A command's result: `blocks` for people, and `data` for JSON. `latex` replaces the blocks' own LaTeX if given."""

    title: str
    blocks: Sequence[Block]
    data: Callable[[], Any]
    latex: Callable[[], str] | None = None
    status: int = 0


def shade_colour(shade: float) -> tuple[int, int, int]:
    """White at 0, towards blue at -1 and towards orange at 1: a pair that colour-blind readers can tell apart."""
    full = (230, 120, 40) if shade > 0 else (70, 140, 210)
    red, green, blue = (round(255 + (part - 255) * abs(shade)) for part in full)
    return red, green, blue
