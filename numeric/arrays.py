"""Formulas on NumPy arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from derive.errors import InputError
from derive.parameters import Values

_DOUBLE_DIGITS = 17


def broadcast(at_point: Callable[[Values, int], Any], parameters: Values) -> Any:
    """A float64 array of the values at each point of the broadcast arrays."""
    names = [name for name, value in parameters.items() if getattr(value, "ndim", 0)]
    try:
        points = np.broadcast(*[parameters[name] for name in names])
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(parameters[name])}" for name in names)
        raise InputError(f"the arrays' shapes do not broadcast: {shapes}") from None
    values = [at_point({**parameters, **dict(zip(names, point, strict=True))}, _DOUBLE_DIGITS) for point in points]
    return np.array(values, dtype=np.float64).reshape(points.shape)
