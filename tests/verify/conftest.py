import numpy as np
import pytest

from numeric import evaluate
from verify import simulate


@pytest.fixture
def agrees():
    """Whether a simulation finds a value, by default the exact one, to within twice its interval, which must be narrow.

    The plain interval misses one time in twenty, so a test of it would hang on its seed.
    """

    def test(quantity, truth=None, *, length=2**19, **parameters):
        truth = evaluate(quantity, digits=6, **parameters) if truth is None else truth
        found = simulate(quantity, length=length, **parameters)
        truth, value, low, high = (np.array(part, dtype=float) for part in (truth, found.value, found.low, found.high))
        assert np.all(high - low < 0.3 * truth), found
        assert np.all(abs(value - truth) <= high - low), (truth, found)
        return True

    return test
