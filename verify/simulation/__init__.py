"""Simulation: a witness that follows each system's verbal definition, and uses none of its formulas.

Only `kernels`, `samplers` and the modules under `models` import Numba, and they are loaded when first needed.
"""

from verify.simulation.runs import Estimate, simulate

__all__ = ["Estimate", "simulate"]
