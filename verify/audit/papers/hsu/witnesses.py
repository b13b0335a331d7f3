"""Second routes in doubles, which use none of the toolkit's derivations or solvers."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from verify.audit.checkers import Witness

Floats: TypeAlias = NDArray[Any]
Kernel: TypeAlias = Callable[[Floats, Floats], Floats]

_QUEUES, _JOBS, _WARM_UP = 400, 4000, 400
_STATES = 120  # rho^120 is below 1e-14 at the loads used


@cache
def _holding_times(lam: float, mu: float, ratio: float) -> tuple[Floats, Floats]:
    """Each job's time in the queue box, and the work that it then finds in the service box; a column for each queue.

    A job enters when it catches up with its predecessor's priority, or when all earlier work is done. Neither depends
    on the discipline inside.
    """
    random = np.random.default_rng(0)
    held, work = np.zeros((2, _JOBS + _WARM_UP, _QUEUES))
    for job in range(1, len(held)):
        gap = random.exponential(1 / lam, _QUEUES)
        work[job] = np.maximum(work[job - 1] + random.exponential(1 / mu, _QUEUES) - gap, 0)
        held[job] = np.minimum(held[job - 1] + gap * ratio / (1 - ratio), work[job])
    return held[_WARM_UP:], (work - held)[_WARM_UP:]


def holding(statistic: Callable[[Floats, Floats], Any], lam: float, mu: float, ratio: float) -> Witness:
    """The simulated mean of a function of those two in a selfish M/M/1 queue, within four standard errors."""
    means = np.mean(statistic(*_holding_times(lam, mu, ratio)), axis=0)
    return Witness("simulated queue box", float(means.mean()), 4 * float(means.std(ddof=1)) / math.sqrt(_QUEUES))


def shortest_first(lam: float, mu: float) -> tuple[Floats, Floats, Floats]:
    """Sizes, their chances and their mean waits under SJF, with exponential sizes put into narrow priority classes."""
    width = 1e-3 / mu
    sizes = width * np.arange(0.5, 30_000)
    chances = width * mu * np.exp(-mu * sizes)
    ahead, higher, waits = lam * float(chances @ sizes**2) / 2, 0.0, []
    for load in lam * chances * sizes:
        waits.append(ahead / (1 - higher - load))  # the job in service, those queued ahead, and those that overtake
        ahead, higher = ahead + load * waits[-1], higher + load
    return sizes, chances, np.array(waits)


def slotted_number(arrives: float, leaves: float) -> float:
    """The mean number present during a slot, from the balance of the birth-death chain in discrete time."""
    up, down = arrives * (1 - leaves), leaves * (1 - arrives)
    weights = np.cumprod([1, arrives / down, *[up / down] * _STATES])
    return float(weights @ np.arange(len(weights)) / weights.sum())


def shared_wait_transform(lam: float, mu: float, size: float, s: float) -> float:
    """The transform of the M/M/1 wait under PS, by the exponential of the chain of the number of other jobs."""
    others = np.arange(_STATES)
    rates = np.diag(lam * others[1:], 1) + np.diag(mu * others[1:], -1)
    step = (rates - np.diag(rates.sum(axis=1) + s * others)) * size / 2**14
    short = sum(np.linalg.matrix_power(step, order) / math.factorial(order) for order in range(12))
    return float((1 - lam / mu) * (lam / mu) ** others @ np.linalg.matrix_power(short, 2**14).sum(axis=1))


def _gauss(count: int, top: float) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return top * (nodes + 1) / 2, top * weights / 2


def cut_exponent(lam: float, survival: Callable[[Floats], Floats], size: float, s: float) -> float:
    """s + lam (1 - A*), with A* by iterating (3.47) among jobs cut off at a size."""
    nodes, weights = _gauss(60, size)
    exponent = s
    for _ in range(400):
        exponent = s + lam * exponent * float(weights @ (survival(nodes) * np.exp(-exponent * nodes)))
    return exponent


def product_form(lam: float, survival: Callable[[Floats], Floats], ratio: float, size: float) -> tuple[float, float]:
    """The mean and standard deviation of the SFB wait, by differencing the logarithm of (3.50) as restored."""
    inner, step = lam * (1 - ratio), 1e-5

    def work(rate: float, top: float, s: float) -> float:
        nodes, weights = _gauss(60, top)
        return 1 - rate * float(weights @ (survival(nodes) * np.exp(-s * nodes)))

    def logarithm(s: float) -> float:
        exponent = cut_exponent(inner, survival, size, s)
        return math.log(work(inner, 40, s) / work(lam, 40, s) / work(inner, size, exponent)) - size * (exponent - s)

    below, middle, above = map(logarithm, (-step, 0, step))
    return (below - above) / (2 * step), math.sqrt(below - 2 * middle + above) / step


def collocated(lam: float, mu: float, found: Kernel, later: Kernel, at: list[float]) -> Floats:
    """The solution of an equation like (4.3), with kernels in (t, tau), among broken lines. It has three digits."""
    rho, width = lam / mu, 0.04
    ends = width * np.arange(1, 401)
    nodes, weights = _gauss(3, 1)
    t, tau = ends[:, None, None], ends[None, :, None] - width * nodes
    past = np.tril((1 - rho) + rho * later(t, np.minimum(tau, t)) @ weights)
    gains = np.linalg.solve(past + rho * found(t, tau) @ weights, ends + rho / mu / (1 - rho))
    return np.asarray(np.interp(at, ends, np.cumsum(gains)))
