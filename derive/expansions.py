"""Heavy-traffic expansions of formulas and of their errors."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import sympy
from sympy import Basic, Expr, Rational

from derive import catalog, limits
from derive.catalog import Entry
from derive.errors import InputError, brief
from derive.formulas import Formula, origin, specialised
from derive.notation import eps, rho, symbol
from derive.parameters import Parameter, Range, Values
from derive.signs import find_point
from derive.spelling import lookup
from derive.statements import Given
from derive.steps import Derivation

_ORDER = Parameter("order", "the last power of eps", Range(-limits.ORDER, limits.ORDER, "[]", integer=True))
_ERRORS = {"absolute": symbol("absolute_error", r"\Delta"), "relative": symbol("relative_error", r"\delta")}
_ESTIMATE, _EXACT = symbol("estimate", r"\text{estimate}"), symbol("exact", r"\text{exact}")


@dataclass(frozen=True, eq=False, repr=False)
class Expansion(Formula):
    """A series in eps = 1 - rho.

    `coefficients` maps each power, from the first that is not zero through `order`, to its coefficient. `expr` is their
    sum, without the remainder.
    """

    order: int = field(kw_only=True)
    variable: str = field(kw_only=True, default="eps")
    variable_meaning: str = field(kw_only=True, default="1 - rho")
    coefficients: dict[Any, Expr] = field(kw_only=True)

    def __str__(self) -> str:
        return super().__str__().replace("\n  where ", "\n")


def expand(
    target: Entry | Formula | Expr | str,
    /,
    order: int = 3,
    *,
    error: Literal["absolute", "relative"] | None = None,
    quantity: str | None = None,
    **parameters: Any,
) -> Expansion:
    """Expand a formula, or its error against the exact value, in eps = 1 - rho through eps^order.

    `target` is a `Formula`, a catalog name, or a user's formula, which is taken as an estimate of `quantity`
    (`gg1.mean_number` by default). The arrivals are rescaled to the load, and parameters left out stay symbolic.

    >>> print(expand("gg1.mean_number.yu", 2, error="relative", arrivals="erlang(2)", service="exponential"))
    relative_error = 2/9*eps - 7/81*eps^2 + O(eps^3)
    """
    last = _ORDER.read(order)
    if isinstance(last, Expr):
        raise InputError(f"order = {brief(order)}: it must be a whole number")
    if error is not None and error not in _ERRORS:
        raise InputError(f"error = {brief(error)}: it must be absolute or relative")
    with catalog.SYMBOLIC:
        entry, given = _origin(target, quantity, parameters)
        values = _at_symbolic_load(entry, given)
        steps, name, meaning = Derivation(), entry.quantity.symbol, entry.meaning
        expr = _include(steps, entry, values)
        if error:
            if entry.quantity.truth is None:
                raise InputError(f"{entry.quantity.name} has no exact formula to measure an error against")
            name, meaning = _ERRORS[error], f"{meaning}: {error} error"
            measure = _ESTIMATE - _EXACT if error == "absolute" else _ESTIMATE / _EXACT - 1
            expr = measure.xreplace({_ESTIMATE: expr, _EXACT: _include(steps, entry.quantity.truth, values)})
            steps.define("Measure the error thus", name, measure)
        shown, coefficients = _expand_cases(steps, name, expr, int(last))
    series = sympy.Add(*[coefficient * eps**power for power, coefficient in coefficients.items()])
    described = (entry.name, f"{meaning} in heavy traffic", entry.source, series, (), tuple(steps.steps))
    return Expansion(*described, _shown=shown, _entry=entry, _given=given, order=int(last), coefficients=coefficients)


def _origin(target: Entry | Formula | Expr | str, quantity: str | None, given: Values) -> tuple[Entry, dict[str, Any]]:
    """As `origin`, but a typed formula may also use the symbols of its parameters, such as the k of erlang(k)."""
    try:
        return origin(target, quantity, given)
    except InputError:
        if not isinstance(target, str) or not given:
            raise
        try:
            values = lookup("0", quantity).quantity.bind(given, symbolic=True).values()
        except InputError:
            values = {}.values()
    own = {s.name for value in values for s in getattr(value, "symbols", getattr(value, "free_symbols", ()))}
    return lookup(target, quantity, frozenset(own)), dict(given)


def _at_symbolic_load(entry: Entry, given: Values) -> dict[str, Any]:
    if "rho" not in [parameter.name for parameter in entry.quantity.parameters]:
        raise InputError(f"{entry.name} has no load rho to expand in")
    if given.get("rho") is not None:
        raise InputError(f"rho = {brief(given['rho'])}: an expansion is in eps = 1 - rho, so leave rho out")
    return entry.quantity.bind({**given, "rho": rho}, symbolic=True)


def _include(steps: Derivation, entry: Entry, values: Values) -> Expr:
    """Add an entry's derivation, and return its result with abbreviations written out but roots left implicit."""
    part = specialised(entry, values)
    steps.include(part)
    expr = part.unfolded(part.result)
    if part.obstacle:
        raise InputError(f"cannot expand {entry.name} here: {part.obstacle}")
    return expr


def _expand_cases(steps: Derivation, name: Expr, expr: Expr, order: int) -> tuple[tuple[Basic, ...], dict[Any, Expr]]:
    """Expand each case that does not depend on the load on its own, and join the coefficients."""
    heavy = {rho: 1 - eps}
    roots = [replace(root, left=root.left.xreplace(heavy), right=root.right.xreplace(heavy)) for root in steps.roots]
    loaded = {rho, eps, *(root.symbol for root in roots)}
    facts = [fact for fact in steps.facts if fact.free_symbols and not fact.free_symbols & loaded]
    steps.facts = facts
    for root in roots:
        if root.symbol != expr:
            text = "With `eps = 1 - rho`, Newton's method on series solves the equation"
            steps.expand(text, root.symbol, root.symbol, eps, max(1, min(order, 3)), [root])
    shown, cases = [], []
    for case, conditions in _cases(expr.xreplace(heavy), facts, ()):
        steps.facts = [*facts, *conditions]
        cases.append((steps.expand("Expand in `eps = 1 - rho`", name, case, eps, order, roots), sympy.And(*conditions)))
        statement = steps.steps[-1].statements[0]
        shown.append(Given(statement, sympy.And(*conditions)) if conditions else statement)
        steps.steps[-1] = replace(steps.steps[-1], statements=(shown[-1],))
    powers = sorted({power for found, _ in cases for power in found}) or list(map(Rational, range(order + 1)))
    *earlier, (final, _) = cases
    return tuple(shown), {
        int(p) if p.is_Integer else p: sympy.Piecewise(
            *[(found.get(p, 0), test) for found, test in earlier], (final.get(p, 0), True)
        )
        for p in powers
    }


def _cases(expr: Expr, facts: list[Basic], conditions: tuple[Basic, ...]) -> list[tuple[Expr, tuple[Basic, ...]]]:
    """Split on each comparison that is free of eps, dropping the cases that cannot occur."""
    tests = sorted((t for t in expr.atoms(sympy.core.relational.Relational) if not t.has(eps)), key=str)
    if not tests:
        return [(expr, conditions)]
    test = tests[0]
    sides = ((sympy.true, test), (sympy.false, ~test))
    possible = [(t, side) for t, side in sides if find_point(side, [*facts, *conditions]).found is not False]
    found = []
    for truth, side in possible:
        narrowed = expr.xreplace({test: truth})
        if isinstance(side, sympy.Eq) and side.lhs.is_Symbol:
            narrowed = narrowed.xreplace({side.lhs: side.rhs})
        found += _cases(narrowed, facts, (*conditions, side) if len(possible) > 1 else conditions)
    return found
