"""Exact algebra on rational functions, exponentials and roots: zero tests, tidy forms, integrals and sums.

SymPy's general `simplify`, `integrate` and `summation` are slow, and answer with cases that depend on assumptions.
These routines cover less, quickly, and each answer can be verified by differentiating or differencing it.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import sympy
from sympy import Add, Expr, Symbol

from derive.errors import DerivationError


def is_zero(expr: Expr) -> bool:
    """True only if the expression reduces to zero identically. Sums over one range are compared term by term."""
    expr = sympy.S(expr)
    if expr.has(sympy.Sum):
        expr = expr.replace(lambda node: isinstance(node, sympy.Sum), _by_linearity)
    expr = expr.replace(
        lambda node: node.is_Pow and not node.exp.is_number, lambda p: sympy.exp(p.exp * sympy.log(p.base))
    )
    numerator = expr.as_numer_denom()[0].expand()
    return bool(numerator == 0 or numerator.as_numer_denom()[0].expand() == 0)


def _by_linearity(total: Any) -> Expr:
    """A sum split into its terms, with constant factors taken outside."""
    parts = (term.as_independent(*total.variables, as_Add=False) for term in Add.make_args(total.function.expand()))
    return Add(*[constant * sympy.Sum(varying, *total.limits) for constant, varying in parts if constant != 0])


def tidy(expr: Expr) -> Expr:
    """An expression factored, with its exponentials kept whole and merged."""
    dummies: dict[Expr, Expr] = defaultdict(sympy.Dummy)

    def split(power: Expr) -> Expr:
        """exp((n - 1) r) as a product of powers of exp(n r) and exp(r), so that they can cancel."""
        if not power.is_polynomial():
            return dummies[power]
        terms = Add.make_args(power.expand())
        parts = [(c, rest) if c.is_Integer else (1, term) for term in terms for c, rest in [term.as_coeff_Mul()]]
        return sympy.Mul(*[dummies[rest] ** count for count, rest in parts])

    # Cases and sums are kept whole too, since SymPy's `factor` rewrites them.
    whole = {part: sympy.Dummy() for part in expr.atoms(sympy.Piecewise, sympy.Sum, sympy.Product)}
    powers = {power: split(power.exp) for power in expr.atoms(sympy.exp)}
    back = {dummy: sympy.exp(power) for power, dummy in dummies.items()} | {d: part for part, d in whole.items()}
    factored = sympy.factor(expr.xreplace(powers | whole)).xreplace(back)
    return factored.replace(
        lambda node: node.is_Mul and sum(isinstance(arg, sympy.exp) for arg in node.args) > 1, _merge_exponentials
    )


def _merge_exponentials(product: Expr) -> Expr:
    powers, others = sympy.sift(product.args, lambda arg: isinstance(arg, sympy.exp), binary=True)
    return sympy.Mul(*others, sympy.exp(sympy.factor(Add(*[power.exp for power in powers]))))


def tidy_terms(expr: Expr) -> Expr:
    """Each term of a sum tidied on its own."""
    return Add(*map(tidy, Add.make_args(expr)))


def solve_linear(equations: Sequence[Expr], unknowns: Sequence[Expr]) -> dict[Expr, Expr]:
    """The one solution of linear equations, each given as an expression that must vanish."""
    solutions = sympy.solve(equations, unknowns, dict=True, simplify=False, check=False, rational=False)
    if len(solutions) != 1 or set(solutions[0]) != set(unknowns):
        raise DerivationError(f"the equations {list(equations)} do not determine {list(unknowns)}")
    return dict(solutions[0])


def modes(expr: Expr, variable: Symbol) -> dict[Expr, Expr]:
    """Write `expr` as a sum of polynomial(variable) * exp(rate * variable); the result maps rate to polynomial."""
    found: dict[Expr, Expr] = {}
    for term in Add.make_args(expr.expand()):
        rate, polynomial = sympy.S.Zero, sympy.S.One
        for factor in sympy.Mul.make_args(sympy.factor_terms(term)):
            base, exponent = factor.as_base_exp()
            if exponent.has(variable):
                rate += exponent.diff(variable) * sympy.log(base)
                factor = factor.subs(variable, 0)
            polynomial *= factor
        if rate.has(variable) or not polynomial.is_polynomial(variable):
            raise DerivationError(f"{term} is not a polynomial times an exponential in {variable}")
        found[rate] = found.get(rate, 0) + polynomial
    return found


def antiderivative(expr: Expr, variable: Symbol) -> Expr:
    """Integrate polynomials times exponentials, by parts. Modes that decay give terms that vanish at infinity."""
    total = sympy.S.Zero
    for rate, polynomial in modes(expr, variable).items():
        if rate == 0:
            total += sympy.Poly(polynomial, variable).integrate().as_expr()
            continue
        while polynomial != 0:
            total += polynomial * sympy.exp(rate * variable) / rate
            polynomial = -polynomial.diff(variable) / rate
    return total


def antidifference(expr: Expr, variable: Symbol) -> Expr:
    """F with F(n + 1) - F(n) = expr, for polynomials times true exponentials, by summation by parts."""
    total = sympy.S.Zero
    for rate, polynomial in modes(expr, variable).items():
        if rate == 0:
            raise DerivationError(f"the sum of {polynomial} over {variable} diverges")
        ratio = sympy.exp(rate)
        power = sympy.exp(rate * variable) if ratio.has(sympy.exp) else ratio**variable
        while polynomial != 0:
            total += polynomial * power / (ratio - 1)
            polynomial = -ratio / (ratio - 1) * (polynomial.subs(variable, variable + 1) - polynomial).expand()
    return total
