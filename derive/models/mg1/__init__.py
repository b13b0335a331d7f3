"""One server with Poisson arrivals, under any scheduling discipline."""

from derive.models.mg1 import quantities

__all__ = ["quantities"]
