"""How many faulty formulas does `check` catch when it sees only an opaque Python function?

Lawful formulas are mutated mechanically. Z3 judges each mutant from its formula, through queries written here that
share nothing with `verify`. The mutant is then checked as a function in floats.

    python benchmarks/mutants.py [MOST]
"""

import operator
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import reduce
from typing import Any

import sympy
import z3
from sympy import Expr

import derive
import verify

rho, ca2, cs2 = SYMBOLS = sympy.symbols("rho ca2 cs2")
LAWFUL = [
    "rho + rho^2*(ca2 + cs2)/(2*(1 - rho))",
    "rho + rho*((2 - rho)*ca2 + rho*cs2)/(2*(1 - rho))",
    "rho + rho^2*(rho*ca2 + cs2)/(2*(1 - rho))",
    "rho + rho*(ca2 + rho*cs2)/(2*(1 - rho))",
    "rho + rho^2*(2*ca2/(1 + rho) + cs2)/(2*(1 - rho))",
    "rho + rho^2*(ca2*(1 + rho*ca2)/(1 + ca2) + cs2)/(2*(1 - rho))",
    "rho + rho^2*(ca2 + cs2*(rho + cs2)/(1 + cs2))/(2*(1 - rho))",
    "rho + rho^2*(ca2*(3 - rho)/2 + cs2)/(2*(1 - rho))",
]


def mutations(expr: Expr) -> Iterator[Expr]:
    """Every formula that differs in one sign, exponent, constant or variable."""
    if expr.is_Symbol:
        yield from (other for other in SYMBOLS if other != expr)
        yield expr**2
    elif expr.is_Rational:
        yield from (expr + 1, expr * 2, expr * sympy.Rational(101, 100))
    elif expr.is_Pow:
        yield from (expr.base ** (expr.exp + step) for step in (-1, 1))
        yield from (base**expr.exp for base in mutations(expr.base))
    for place, part in enumerate(() if expr.is_Pow else expr.args):
        for changed in [*mutations(part), *[-part] * expr.is_Add]:
            yield expr.func(*expr.args[:place], changed, *expr.args[place + 1 :])


def _term(polynomial: Expr) -> Any:
    total = z3.RealVal(0)
    for powers, coefficient in sympy.Poly(polynomial, *SYMBOLS).terms():
        factors = [z3.Real(str(symbol)) for symbol, power in zip(SYMBOLS, powers, strict=True) for _ in range(power)]
        total += reduce(operator.mul, factors, z3.RealVal(str(coefficient)))
    return total


def _negative(expr: Expr) -> Any:
    top, bottom = sympy.cancel(expr).as_numer_denom()
    return _term(top) * _term(bottom) < 0


def _misses(gap: Expr, end: int) -> Any:
    top, bottom = (part.subs(rho, end) for part in sympy.cancel(gap).as_numer_denom())
    return _term(top) != 0 if bottom != 0 else z3.BoolVal(True)


def is_lawful(number: Expr) -> bool | None:
    """Z3's verdict on all the laws, or None if it has none."""
    queue, idle = number - rho, 2 * (1 - rho)
    faults = [
        _term(sympy.denom(sympy.cancel(number))) == 0,
        _negative(queue),
        _negative(queue - rho * ((1 + cs2) * rho - 1) / idle),
        _negative((rho * (2 - rho) * ca2 + rho**2 * cs2) / idle - queue),
        _negative((ca2 + rho**2 * cs2) / idle - queue),
        _misses((1 - rho) * number - (ca2 + cs2) / 2, 1),
        _misses(number, 0),
        _negative(number.diff(rho)),
    ]
    load, arrivals, service = z3.Reals("rho ca2 cs2")
    outcomes = set()
    for fault in faults:
        solver = z3.SolverFor("QF_NRA")
        solver.set(timeout=20_000)
        solver.add(load > 0, load < 1, arrivals >= 0, service >= 0, fault)
        if (outcome := solver.check()) == z3.sat:
            return False
        outcomes.add(str(outcome))
    return None if "unknown" in outcomes else True


def trial(mutant: Expr) -> tuple[bool | None, bool]:
    """Whether a mutant is lawful, and whether `check` passes it as a function."""
    return is_lawful(mutant), verify.check(sympy.lambdify(SYMBOLS, mutant, "math"), full=False).ok


def main(most: int | None) -> int:
    originals = [derive.parse(text) for text in LAWFUL]
    mutants = [*dict.fromkeys(m for original in originals for m in mutations(original) if not m.has(sympy.zoo))]
    mutants = mutants[:: len(mutants) // most if most else 1]
    with ProcessPoolExecutor() as pool:
        assert all(outcome == (True, True) for outcome in pool.map(trial, originals)), "an original is not lawful"
        outcomes = list(pool.map(trial, mutants))
    for mutant, (lawful, passed) in zip(mutants, outcomes, strict=True):
        if lawful is not None and lawful != passed:
            print("missed:" if passed else "wrongly refuted:", mutant)
    count = Counter(outcomes)
    caught, unlawful = count[False, False], count[False, False] + count[False, True]
    print(f"{len(mutants)} mutants of {len(originals)} formulas; undecided: {count[None, True] + count[None, False]}")
    print(f"unlawful: {unlawful}, refuted {caught} ({caught / unlawful:.1%}); the target is 98%")
    print(f"lawful: {count[True, True] + count[True, False]}, refuted {count[True, False]}; the target is 0")
    return int(caught < 0.98 * unlawful or count[True, False] > 0)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else None))
