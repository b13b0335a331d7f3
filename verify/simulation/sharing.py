"""Poisson classes that share one processor by weight, at a cost for each job that is logarithmic in the number present.

Every job gains work at its weight times one common rate. So one running total, the work given so far to a unit of
weight, tells when each will end, and the jobs wait in a heap by the total at which they do.
"""

import numpy as np

from verify.simulation.kernels import Floats, Random, Tally, count, doubled, inlined, kernel, running
from verify.simulation.samplers import draw, pick
from verify.simulation.tagging import copy_rows, observe

_END, _ARRIVAL, _CLASS, _TAGGED = range(4)


@inlined
def _move(heap: Floats, source: int, target: int) -> None:
    for column in range(4):
        heap[target, column] = heap[source, column]


@inlined
def _push(heap: Floats, present: int, end: float, arrival: float, kind: int, tagged: bool) -> None:
    place = present
    while place and heap[(place - 1) // 2, _END] > end:
        _move(heap, (place - 1) // 2, place)
        place = (place - 1) // 2
    heap[place, _END], heap[place, _ARRIVAL], heap[place, _CLASS], heap[place, _TAGGED] = end, arrival, kind, tagged


@inlined
def _pop(heap: Floats, last: int) -> None:
    place, child = 0, 1
    while child < last:
        child += child + 1 < last and heap[child + 1, _END] < heap[child, _END]
        if heap[child, _END] >= heap[last, _END]:
            break
        _move(heap, child, place)
        place, child = child, 2 * child + 1
    _move(heap, last, place)


@kernel
def shared(
    rng: Random,
    tally: Tally,
    rate: float,
    chances: Floats,
    laws: Floats,
    weights: Floats,
    size: float,
    spacing: int,
    wanted: float,
) -> None:
    """`chances` are the classes' cumulative shares of the arrivals. Each class is a channel, and is tagged in turn."""
    heap, saved, classes = np.zeros((64, 4)), np.zeros((64, 4)), len(weights)
    present, now, given, weight = 0, 0.0, 0.0, 0.0
    aside, following, countdown, turn = (present, now, given, weight), False, spacing, 0
    while running(tally):
        to_arrival = rng.standard_exponential() / rate
        while present:
            to_end = max(heap[0, _END] - given, 0.0) * weight
            if to_end > to_arrival:
                break
            kind, tagged = int(heap[0, _CLASS]), heap[0, _TAGGED] > 0
            now, given, to_arrival = now + to_end, heap[0, _END], to_arrival - to_end
            if tagged or not spacing:
                observe(tally, wanted, now - heap[0, _ARRIVAL], present, kind)
            if tagged:
                # The arrival that was tagged now comes as itself.
                (present, now, given, weight), following, to_arrival = aside, False, 0.0
                copy_rows(saved, heap, present)
                break
            present, weight = present - 1, weight - weights[kind]
            _pop(heap, present)
        if present:
            now, given = now + to_arrival, given + to_arrival / weight
        else:
            now, given, weight = 0.0, 0.0, 0.0
        if present == len(heap):
            heap, saved = doubled(heap), doubled(saved)
        tagged = spacing > 0 and not following and countdown == 0
        if tagged:
            aside, following, countdown, turn = (present, now, given, weight), True, spacing, (turn + 1) % classes
            copy_rows(heap, saved, present)
            kind, work = turn, size
        else:
            countdown -= not following
            kind = pick(rng, chances, 0, classes - 1) if classes > 1 else 0
            work = draw(rng, laws[kind])
        _push(heap, present, given + work / weights[kind], now, kind, tagged)
        present, weight = present + 1, weight + weights[kind]
        count(tally)
