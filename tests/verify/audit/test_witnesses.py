import math

import numpy as np
import pytest

import verify
from verify.audit import dense
from verify.audit.papers.lps.witnesses import constant_work

SWITCH = dense.generator("ab", lambda state: [("b", 2.0)] if state == "a" else [("a", 3.0), ("gone", 9.0)])


def test_a_two_state_chain_has_its_closed_forms():
    law, in_a, decay = np.array([0.6, 0.4]), np.array([1.0, 0.0]), math.exp(-5 * 0.7)
    assert dense.stationary(SWITCH) == pytest.approx(law)
    assert dense.exponential(SWITCH * 0.7)[0, 0] == pytest.approx(0.6 + 0.4 * decay, rel=1e-13)
    assert dense.accrued(SWITCH, in_a, 0.7)[0] == pytest.approx(0.6 * 0.7 + 0.4 * (1 - decay) / 5, rel=1e-13)
    assert dense.accrued_variance(SWITCH, in_a, law, 0.7) == pytest.approx(2 * 0.24 * (5 * 0.7 - 1 + decay) / 25)


def test_the_smallest_stationary_chances_keep_their_digits():
    law = dense.stationary(dense.generator(range(60), lambda n: [(n + 1, 1.0), (n - 1, 10.0)]))
    assert law[-1] == pytest.approx(0.9e-59, rel=1e-12, abs=0)


def test_the_plain_simulation_of_constant_work_agrees_with_the_compiled_one():
    mean, error = constant_work(0.6, 3)
    other = verify.simulate("lps.mean_response", lam=0.6, service="deterministic", limit=3)
    assert abs(mean - other.value) < error + other.high - other.low < 0.03 * mean
