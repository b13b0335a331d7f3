"""Small Markov chains as matrices of doubles: a witness that shares no code with the derivations or the solvers."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
_State = TypeVar("_State", bound=Hashable)


def generator(states: Sequence[_State], moves: Callable[[_State], Iterable[tuple[_State, float]]]) -> Array:
    """The generator with these targets and rates. A move to anything that is not a state is left out."""
    place = {state: index for index, state in enumerate(states)}
    rates = np.zeros((len(states), len(states)))
    for state in states:
        for target, rate in moves(state):
            if target in place:
                rates[place[state], place[target]] += rate
    rates -= np.diag(rates.sum(axis=1))
    return rates


def stationary(rates: Array) -> Array:
    """The stationary law, by eliminating states. Nothing is subtracted, so the smallest chances keep their digits."""
    left, law = rates.copy(), np.ones(len(rates))
    for last in range(len(rates) - 1, 0, -1):
        left[:last, last] /= left[last, :last].sum()
        left[:last, :last] += np.outer(left[:last, last], left[last, :last])
    for state in range(1, len(rates)):
        law[state] = law[:state] @ left[:state, state]
    return normalised(law)


def normalised(weights: Iterable[float]) -> Array:
    """Weights as a law."""
    law = np.array(list(weights), dtype=float)
    law /= law.sum()
    return law


def exponential(matrix: Array) -> Array:
    """The matrix exponential, by scaling and squaring."""
    halvings = max(math.frexp(np.abs(matrix).sum(axis=1).max())[1] + 2, 0)
    total = term = np.eye(len(matrix))
    for power in range(1, 14):  # At a norm under 1/4, the next term is below the rounding.
        term = term @ matrix / (power * 2**halvings)
        total = total + term
    return np.linalg.matrix_power(total, 2**halvings)


def accrued(rates: Array, reward: Array, time: float) -> Array:
    """From each state, the mean integral of the reward up to a time."""
    whole = np.zeros((len(rates) + 1,) * 2)
    whole[:-1, :-1], whole[:-1, -1] = rates, reward
    return exponential(whole * time)[:-1, -1]


def accrued_variance(rates: Array, reward: Array, start: Array, time: float) -> float:
    """The variance of that integral, from a law on the states."""
    zero = np.zeros_like(rates)
    both = accrued(np.block([[rates, 2 * np.diag(reward)], [zero, rates]]), np.append(zero[0], reward), time)
    second, first = both.reshape(2, -1) @ start
    return float(second - first**2)
