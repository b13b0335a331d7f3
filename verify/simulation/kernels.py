"""What compiled event loops share. A kernel has this shape:

    while running(tally):
        ...                                # move to the next event
        record(tally, value)               # an observation of a job, or
        record(tally, number, elapsed)     # of a state, weighted by how long it lasted
        count(tally)                       # once for each job, the unit of a run's length

The tally discards the warm-up and cuts the rest into batches, in memory that does not depend on the length.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from verify.simulation.intervals import BATCH, BATCHES, LEFT, SIZE, Tally

__all__ = ["Floats", "Random", "Tally", "count", "doubled", "inlined", "kernel", "record", "running"]

Floats: TypeAlias = NDArray[np.float64]
Random: TypeAlias = np.random.Generator
_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function on first use. It runs without the GIL, and leaves no cache on disk."""
    return cast("_Function", numba.njit(nogil=True, error_model="numpy")(function))


def inlined(function: _Function) -> _Function:
    """Compile a small function that allocates nothing into its callers, free of reference counting."""
    return cast("_Function", numba.njit(nogil=True, error_model="numpy", forceinline=True, _nrt=False)(function))


@inlined
def running(tally: Tally) -> bool:
    """Whether the run is to go on."""
    return bool(tally.clock[BATCH] <= BATCHES and tally.clock[SIZE] > 0)


@inlined
def count(tally: Tally) -> None:
    """Count one job towards the length of the run."""
    clock = tally.clock
    clock[LEFT] -= 1
    if clock[LEFT] <= 0 and clock[BATCH] <= BATCHES:
        clock[BATCH] += 1
        clock[LEFT] = clock[SIZE]


@inlined
def record(tally: Tally, value: float, weight: float = 1.0, channel: int = 0) -> None:
    """Add an observation to the current batch."""
    sums, batch = tally.sums, tally.clock[BATCH]
    sums[batch, 0, channel] += weight
    sums[batch, 1, channel] += weight * value
    sums[batch, 2, channel] += weight * value * value


@kernel
def doubled(rows: Any) -> Any:
    """An array twice over, for a queue that has outgrown it. A ring buffer's contents stay in order from its head."""
    return np.concatenate((rows, rows))
