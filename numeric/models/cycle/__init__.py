"""The closed cycle: its exact law, and the estimates that need more than their formulas."""

from numeric.models.cycle import diffusion, exact, wald

__all__ = ["diffusion", "exact", "wald"]
