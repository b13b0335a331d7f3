"""Numbers: derived formulas and exact solvers, to any number of correct digits."""

from numeric.comparison import Comparison, Estimate, compare
from numeric.evaluation import evaluate, lambdify
from numeric.values import Value

__all__ = ["Comparison", "Estimate", "Value", "compare", "evaluate", "lambdify"]
