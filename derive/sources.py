"""Where results come from. docs/sources.md gives the papers in full."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Paper:
    """A paper, by its authors and year."""

    label: str

    def at(self, place: str) -> str:
        """A citation of an equation or a section."""
        return f"{self.label}, {place}"


YU = Paper("Yu (1977)")
GAVER = Paper("Gaver, Jacobs and Latouche (1984)")
HSU = Paper("Hsu (1971)")
WONG = Paper("Wong (1978)")
LIMITED = Paper("the limited-sharing paper (probably Avi-Itzhak and Halfin, 1988; unconfirmed)")


def unconfirmed(attribution: str) -> str:
    """The customary credit for a result whose original publication has not been consulted."""
    return f"attributed to {attribution} (unconfirmed)"
