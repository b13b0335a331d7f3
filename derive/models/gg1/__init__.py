"""The single-server queue with renewal arrivals and independent service times, served in order of arrival."""

from derive.models.gg1 import bounds, diffusion, exact, heuristics

__all__ = ["bounds", "diffusion", "exact", "heuristics"]
