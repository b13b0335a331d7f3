"""A finite population of users who share one processor, as the threads of a pool share a machine."""

from derive.models.terminals import diffusion, expansions, fluctuations, means, transforms
from derive.models.terminals.chain import weight
from derive.models.terminals.quantities import sources

__all__ = [
    "diffusion",
    "expansions",
    "fluctuations",
    "means",
    "sources",
    "transforms",
    "weight",
]
