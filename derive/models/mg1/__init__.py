"""One server with Poisson arrivals, under any scheduling discipline."""

from derive.models.mg1 import conservation, means, spread, transforms

__all__ = ["conservation", "means", "spread", "transforms"]
