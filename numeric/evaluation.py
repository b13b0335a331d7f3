"""`evaluate` and `lambdify`: catalog entries and users' formulas as numbers."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from sympy import Expr

from derive import catalog
from derive.catalog import Entry
from derive.closures import UndefinedError
from derive.errors import InputError, brief
from derive.exact import height
from derive.expansions import Expansion
from derive.formulas import Formula, origin
from derive.parameters import REAL, Parameter, Values, is_number, read_all
from derive.parsing import adopt, parse
from derive.spelling import DEFAULT_QUANTITY, is_name
from numeric.balls import rational
from numeric.digits import DEFAULT_DIGITS, Computation, read_digits, to_digits
from numeric.programs import program
from numeric.solvers import computation, value_or_limit

_QUEUE_WORDS = {"rho", "ρ", "ca2", "cs2", "arrivals", "service"}


def evaluate(
    target: Formula | Expr | str, /, *, digits: int = DEFAULT_DIGITS, quantity: str | None = None, **parameters: Any
) -> Any:
    """A catalog entry, a `Formula` or a user's formula, to `digits` correct significant digits.

    A user's formula is taken as an estimate of `quantity`, by default `gg1.mean_number`. The result is a `Value`, or a
    list of them where there is one for each class or station.

    >>> evaluate("gg1.mean_number", arrivals="erlang(2)", service="h2(scv=16)", rho="0.85", digits=20)
    40.431350132396333648
    """
    entry, given = origin(target, quantity, parameters)
    return evaluate_bound(entry, entry.quantity.bind(given), read_digits(digits))


def evaluate_bound(entry: Entry, values: Values, digits: int) -> Any:
    """An entry at values that are already validated."""
    return _answer(entry.name, computation(entry, values), digits, values)


def _answer(name: str, work: Computation, digits: int, values: Values) -> Any:
    try:
        return to_digits(work, digits, sum(height(value) for value in values.values() if isinstance(value, Fraction)))
    except UndefinedError as error:
        raise InputError(f"{brief(name)} has no real value at these parameters: {error}") from None


def lambdify(target: Formula | Expr | str, /, *, quantity: str | None = None) -> Callable[..., Any]:
    """A function of named parameters and `digits`, with the promises of `evaluate`.

    A user's expression may be in any symbols. If it is in a queue's (`rho`, `ca2`, `cs2`), their domains are enforced
    and distributions may stand in for them. Given NumPy arrays, the function broadcasts them and returns float64.

    >>> lambdify("gg1.mean_number.kobayashi")(rho="0.9", ca2=2, cs2=1, digits=20)
    13.055356687325815616
    """
    at_point = _pointwise(target.expr if isinstance(target, Expansion) else target, quantity)

    def function(*, digits: int = DEFAULT_DIGITS, **parameters: Any) -> Any:
        if any(getattr(value, "ndim", 0) for value in parameters.values()):
            from numeric.arrays import broadcast

            return broadcast(at_point, parameters)
        return at_point(parameters, read_digits(digits))

    return function


def _pointwise(target: Formula | Expr | str, quantity: str | None) -> Callable[[Values, int], Any]:
    def as_entry(given: Values, digits: int) -> Any:
        return evaluate(target, digits=digits, quantity=quantity, **given)

    if quantity or not isinstance(target, str | Expr) or (isinstance(target, str) and is_name(target)):
        origin(target, quantity, {})
        return as_entry
    with catalog.SYMBOLIC:
        try:
            formula = program(parse(target) if isinstance(target, str) else adopt(target))
        except InputError:  # It may still be LaTeX, or a product that needs the vocabulary to be read.
            origin(target, None, {})
            return as_entry
    try:
        origin(target, None, {})
        in_queue_terms = isinstance(target, str) or set(formula.symbols) <= set(
            catalog.quantity(DEFAULT_QUANTITY).vocabulary
        )
    except InputError:
        in_queue_terms = False
    declared = [Parameter(name, "a symbol of the formula", REAL) for name in formula.symbols]

    def at_point(given: Values, digits: int) -> Any:
        if in_queue_terms and _QUEUE_WORDS & given.keys():
            return as_entry(given, digits)
        values = read_all(declared, given)
        if missing := [name for name in formula.symbols + formula.functions if not is_number(values.get(name))]:
            raise InputError(f"missing parameter{'s' * (len(missing) > 1)}: {', '.join(missing)}; give a number")
        scope = {name: rational(value) for name, value in values.items()}
        return _answer(str(target), Computation(lambda: value_or_limit(formula, scope)), digits, values)

    return at_point
