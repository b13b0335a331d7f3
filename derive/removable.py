"""The value of a formula at a removable singularity."""

from collections.abc import Iterator, Sequence
from itertools import product

import sympy
from sympy import Basic, Expr, Symbol

from derive.algebra import is_zero
from derive.closures import UndefinedError
from derive.errors import InputError
from derive.series import NoSeriesError, laurent

_NOT_FINITE = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)


def value_at(expr: Expr, point: dict[Symbol, Expr], facts: Sequence[Basic] = ()) -> Expr:
    """`expr` at `point`, or its limit there from inside the domain that `facts` describe.

    The limit is exact along each of several lines and parabolas, which must agree. In one variable that is a proof; in
    more it is evidence. Raises `UndefinedError` where there is no finite limit.
    """
    try:
        if all(not part.xreplace(point).has(*_NOT_FINITE) for part in _live_parts(expr, point)):
            return expr.xreplace(point)
    except (TypeError, ValueError):  # SymPy refuses to compare an undefined number
        pass
    step = sympy.Dummy("t")
    limits = []
    for path in _paths(_culprits(expr, point), step):
        moved = point | {symbol: point[symbol] + offset for symbol, offset in path.items()}
        if any(fact.xreplace(moved).subs(step, sympy.Rational(1, 10**60)) == sympy.false for fact in facts):
            continue
        try:
            along = expr.xreplace(moved)
            if along.has(*_NOT_FINITE):  # The path runs inside the singular set.
                continue
            coefficients = laurent(along, step, 0, facts).coefficients
        except (NoSeriesError, InputError, TypeError, ValueError) as error:
            raise UndefinedError(
                f"no finite real limit was found ({error})".replace(str(step), "the distance")
            ) from None
        if any(power < 0 for power in coefficients):
            raise UndefinedError("it has a pole")
        limits.append(coefficients.get(0, sympy.S.Zero))
    if not limits:
        raise UndefinedError("it is undefined all around")
    if not all(is_zero(limit - limits[0]) for limit in limits):
        raise UndefinedError("its limit depends on the direction of approach")
    return limits[0]


def _live_parts(expr: Expr, point: dict[Symbol, Expr]) -> Iterator[Expr]:
    """The whole and each power and logarithm in it, but for cases that do not apply. 1/(1/0) would pass as a whole."""
    yield expr
    pending = [expr]
    while pending:
        part = pending.pop()
        if isinstance(part, sympy.Piecewise):
            for value, test in part.args:
                if (applies := test.xreplace(point)) != sympy.false:
                    pending.append(value)
                if applies == sympy.true:
                    break
            continue
        if part.is_Pow or isinstance(part, sympy.log):
            yield part
        pending += part.args


def _culprits(expr: Expr, point: dict[Symbol, Expr]) -> list[Symbol]:
    """The symbols of the denominators and logarithms that vanish at the point."""
    found: set[Symbol] = set()
    for part in expr.atoms(sympy.Pow, sympy.log):
        if (inner := part.args[0].xreplace(point)) == 0 or (inner.is_number and is_zero(inner)):
            found |= part.args[0].free_symbols if isinstance(part, sympy.log) or not part.exp.is_positive else set()
    return sorted(found & set(point), key=str)


def _paths(symbols: list[Symbol], step: Symbol) -> Iterator[dict[Symbol, Expr]]:
    """Offsets along a skew line in each orthant, each axis, and a parabola that hugs each coordinate plane."""
    skew = {symbol: sympy.prime(index + 1) * step for index, symbol in enumerate(symbols)}
    for signs in product((1, -1), repeat=min(len(symbols), 4)):
        yield skew | {symbol: sign * skew[symbol] for symbol, sign in zip(symbols, signs, strict=False)}
    for symbol in symbols if len(symbols) > 1 else ():
        yield from ({symbol: step}, {symbol: -step}, skew | {symbol: step**2})
