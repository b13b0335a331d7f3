"""A closed cycle: jobs pass from a CPU to a device and back. The device's completions are the CPU's arrivals."""

from derive.models.cycle import diffusion, exact, loops
from derive.models.cycle.quantities import CYCLE
from derive.models.cycle.wald import WALD_EXPONENT, wald_exponent

__all__ = ["CYCLE", "WALD_EXPONENT", "diffusion", "exact", "loops", "wald_exponent"]
