from fractions import Fraction

import numpy as np
import pytest

from derive import InputError
from numeric import evaluate, lambdify

LOADS = np.array([1e-300, 1e-9, 0.1, 0.5, 0.9, 1 - 1e-9, 1 - 2**-53])[:, None, None]
SCVS = np.array([0, 1e-7, 0.3, 1, 1 + 2**-52, 7, 1e9])


def assert_true_at_the_doubles(function, **arrays):
    found = function(**arrays)
    assert found.dtype == np.float64
    for index in np.ndindex(found.shape):
        point = {name: Fraction(np.broadcast_to(array, found.shape)[index].item()) for name, array in arrays.items()}
        assert found[index] == pytest.approx(float(function(digits=20, **point)), rel=1e-12, abs=0), point


@pytest.mark.parametrize("method", ["yu", "kobayashi", "kraemer", "marchal", "stoyan_bound"])
@pytest.mark.parametrize("quantity", ["mean_number", "mean_wait"])
def test_every_point_is_right_to_twelve_digits(quantity, method):
    function = lambdify(f"gg1.{quantity}.{method}")
    assert_true_at_the_doubles(function, rho=LOADS[1:], ca2=SCVS[:, None], cs2=SCVS[::2])


def test_probabilities_near_their_cancellations():
    assert_true_at_the_doubles(
        lambdify("gg1.probability.yu"), rho=LOADS[1:], ca2=SCVS[1:, None], cs2=0.5, n=np.arange(4)
    )


@pytest.mark.parametrize(
    "formula",
    [
        "(1 - a^5)/(1 - a)",
        "log(a)/(a - 1)",
        "(exp(a - 1) - a)/(a - 1)^2",
        "sqrt(1 + a^2) - a",
        "a^(1/3) - 1/10",
        "exp(-800*a)*exp(790*a)*max(a, 1/3)",
        "(a - 1/10 if a > 1/10 else 5)",
        "log(1 + a*10^-20)",
    ],
)
def test_a_users_expression_is_right_at_and_near_removable_points(formula):
    assert_true_at_the_doubles(lambdify(formula), a=np.array([1e-3, 0.1, 0.5, 1 - 1e-12, 1, 1 + 1e-7, 3e4]))


def test_a_large_array_needs_no_balls(monkeypatch):
    function, loads = lambdify("gg1.mean_number.kobayashi"), np.linspace(0.01, 1 - 1e-12, 100_000)
    calls = []
    monkeypatch.setattr("numeric.evaluation.to_digits", lambda *given: calls.append(given) or 1)
    found = function(rho=loads, ca2=2, cs2=1)
    assert len(calls) == 2
    assert found == pytest.approx(-loads / np.expm1(-2 * (1 - loads) / (2 * loads + 1)), rel=1e-14)


def test_a_solver_broadcasts_point_by_point():
    queue = {"arrivals": "erlang(2)", "service": "h2(4)"}
    found = lambdify("gg1.mean_number")(rho=np.array([0.5, 0.75]), **queue)
    assert found.tolist() == pytest.approx([float(evaluate("gg1.mean_number", rho=r, **queue)) for r in (0.5, 0.75)])


@pytest.mark.parametrize("bad", [1.0, -0.1, np.nan])
def test_a_point_outside_the_domain_is_named(bad):
    with pytest.raises(InputError, match="at index 1: rho"):
        lambdify("gg1.mean_number.yu")(rho=np.array([0.5, bad, 0.6]), ca2=1, cs2=1)


def test_arrays_of_load_take_the_service_rate_from_a_given_arrival_rate():
    # The M/M/1 wait is rho^2/(lam (1 - rho)).
    assert lambdify("gg1.mean_wait.yu")(lam=2, rho=np.array([0.5, 0.75]), ca2=1, cs2=1).tolist() == [0.25, 1.125]


def test_an_array_without_dimensions_is_a_number_and_a_mask_is_not_dropped():
    function = lambdify("rho/(1 - rho)")
    assert function(rho=np.array(0.9)) == function(rho=np.array(0.9, dtype=np.float32)) == 9
    with pytest.raises(InputError, match="not a rational number"):
        function(rho=np.ma.masked)
    with pytest.raises(InputError, match="masked"):
        function(rho=np.ma.array([0.5, 0.6], mask=[True, False]))
