"""A finite population of users who share one processor, as the threads of a pool share a machine."""

from dataclasses import dataclass

import sympy
from sympy import Expr

from derive import limits
from derive.birth_death import BirthDeath, Weights, relative_weight, stationary_weights
from derive.catalog import Model
from derive.notation import function, j, lam, mu, size, symbol
from derive.parameters import NONNEGATIVE, POSITIVE, FormulaIn, Parameter, Range
from derive.sources import GAVER
from derive.statements import equal
from derive.steps import Derivation

sources = symbol("sources", "N", typical=100.0, count=True)
speed = function("speed", "r")
birth = function("birth", r"\lambda", subscript=True)
weight = function("weight", r"\pi", subscript=True)
found = function("q", "q", subscript=True)
response = symbol("T")
_seen, _pace = function("p", "p", subscript=True), function("pace", "f", subscript=True)
_conditional = function("conditional_mean", "m", subscript=True)
_up, _down = function("up", "u", subscript=True), function("down", "d", subscript=True)
_slope, _rate = symbol("m", count=True), symbol("xi", r"\xi")

PARAMETERS = (
    Parameter("sources", "the number of users", Range(1, limits.POPULATION, "[]", integer=True)),
    Parameter("lam", "the rate at which each thinking user submits a job", POSITIVE),
    Parameter("mu", "one over the mean work of a job", POSITIVE),
    Parameter("speed", "the processor's total speed with j jobs in service", FormulaIn("j", POSITIVE), default="1"),
)
SIZE = Parameter("size", "the tagged job's work", NONNEGATIVE)
TERMINALS = Model("terminals", "Finitely many users sharing one processor, as in a thread pool", PARAMETERS)
MEAN_RESPONSE = TERMINALS.quantity("mean_response", "Mean response time of a job of given size", response, SIZE)
WORK_RATE = TERMINALS.quantity("work_rate", "Long-run rate at which an endless job receives work", _rate)
SLOPE_IDENTITY = TERMINALS.quantity(
    "slope_identity", "The slope of the mean response is the reciprocal of the work rate", _slope * _rate
)


def over_states(term: Expr) -> Expr:
    """The sum over the states with a job present."""
    return sympy.Sum(term, (j, 1, sources))


def submissions(steps: Derivation) -> None:
    """Make the birth rates those of users who think independently."""
    steps.let(
        birth(j), steps.define("Each user without a job submits one at rate `lam`", birth(j), lam * (sources - j))
    )


@dataclass(frozen=True)
class _Tagged:
    """The number present, the tagged job included, while that job stays; and the law of the system without it."""

    chain: BirthDeath
    system: Weights


def _share(at: Expr) -> Expr:
    return speed(at) / at


def _tagged(steps: Derivation) -> _Tagged:
    chain = BirthDeath(birth, lambda at: mu * speed(at))
    steps.assume(
        "With j jobs present the processor works at any speed r(j) > 0, shared equally, and work is exponential. Jobs "
        "arrive at any positive rates until all N are present. So j is a birth-death chain",
        equal(_up(j), chain.up(j)),
        equal(_down(j), chain.down(j)),
        equal(birth(sources), 0),
    )
    system = stationary_weights(steps, "Its stationary law is in proportion to", weight, chain)
    tagged = BirthDeath(birth, lambda at: mu * (at - 1) * _share(at), first=1)
    steps.assume(
        "Tag one of the j jobs. While it stays it receives work at rate f, and only the others can leave",
        equal(_pace(j), _share(j)),
        equal(_down(j), tagged.down(j)),
    )
    return _Tagged(tagged, system)


def _law(steps: Derivation, text: str, name: Expr, chain: BirthDeath, system: Weights) -> Expr:
    """The stationary weight of j in a chain that is related to the system's."""
    term = relative_weight(chain, system) * weight(j)
    balance = system.reduced(chain.net_flow(lambda at: term.subs(j, at)))
    steps.prove(text, equal(name, term / over_states(term)), because=[balance, chain.down(sympy.S(chain.first))])
    return term


def _work_rate(steps: Derivation, tagged: _Tagged) -> Expr:
    term = _law(
        steps,
        "Beside an endless job, the flows in and out of each state balance for",
        _seen(j),
        tagged.chain,
        tagged.system,
    )
    steps.assume("By the ergodic theorem, it receives work at the rate", equal(_rate, over_states(_seen(j) * _pace(j))))
    return over_states(term * _share(j)) / over_states(term)


def _mean_slope(steps: Derivation, tagged: _Tagged) -> Expr:
    def mean(at: Expr) -> Expr:
        return _conditional(at, size)

    in_work_time = tagged.chain.slowed(_share)
    moves = _up(j) * (mean(j + 1) - mean(j)) + _down(j) * (mean(j - 1) - mean(j))
    steps.assume(
        "The mean time to receive work t, starting from j, obeys the backward equation",
        equal(_pace(j) * mean(j).diff(size), 1 + moves),
    )
    text = "By the clock of the tagged job's work, each rate is divided by f, and the flows balance for"
    term = _law(steps, text, found(j), in_work_time, tagged.system)
    arriving = weight(j - 1) * birth(j - 1)
    steps.prove(
        "This is also the law of j just after an arrival",
        equal(arriving, mu * term),
        because=[tagged.system.reduced(arriving - mu * term)],
    )
    # Summed over j, each mean is multiplied by the net flow into its state, and the constant terms are left.
    steps.prove(
        "Average the backward equation over q. Since q is stationary the moves cancel, and the mean response is linear",
        equal(over_states(found(j) * mean(j)), _slope * size),
        equal(_slope, over_states(found(j) / _pace(j))),
        because=[tagged.system.reduced(in_work_time.net_flow(lambda at: term.subs(j, at)))],
    )
    return over_states(term / _share(j)) / over_states(term)


@MEAN_RESPONSE.exact(GAVER.at("equation 2.7"))
def mean_response(steps: Derivation) -> Expr:
    submissions(steps)
    slope = _mean_slope(steps, _tagged(steps))
    return steps.rewrite("Written out", response, size * slope, size * slope)


@WORK_RATE.exact(GAVER.at("section 3"))
def work_rate(steps: Derivation) -> Expr:
    submissions(steps)
    rate = _work_rate(steps, _tagged(steps))
    return steps.rewrite("Written out", _rate, rate, rate)


@SLOPE_IDENTITY.exact(GAVER.at("section 3 and appendix"))
def slope_identity(steps: Derivation) -> Expr:
    tagged = _tagged(steps)
    slope, rate = _mean_slope(steps, tagged), _work_rate(steps, tagged)
    steps.prove(
        "Written out, the two are made of the same sums",
        equal(_slope, slope),
        equal(_rate, rate),
        equal(_slope * _rate, 1),
        because=[slope * rate - 1],
    )
    return sympy.cancel(slope * rate)
