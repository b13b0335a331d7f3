"""What is true and why: queueing formulas derived from their models, expanded and typeset."""

from derive.distributions import (
    H2,
    Deterministic,
    Distribution,
    Erlang,
    Exponential,
    Gamma,
    General,
    Hyperexponential,
    Lognormal,
    Pareto,
    PhaseType,
    Uniform,
    distribution,
)
from derive.errors import DerivationError, InputError, NoSolverError, PrecisionError, SojournError
from derive.expansions import Expansion, expand
from derive.formulas import Formula, formula, names
from derive.parsing import parse
from derive.steps import Check, Step
from derive.typeset import latex

__all__ = [
    "H2",
    "Check",
    "DerivationError",
    "Deterministic",
    "Distribution",
    "Erlang",
    "Expansion",
    "Exponential",
    "Formula",
    "Gamma",
    "General",
    "Hyperexponential",
    "InputError",
    "Lognormal",
    "NoSolverError",
    "Pareto",
    "PhaseType",
    "PrecisionError",
    "SojournError",
    "Step",
    "Uniform",
    "distribution",
    "expand",
    "formula",
    "latex",
    "names",
    "parse",
]
