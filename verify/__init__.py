"""Verdicts: laws, proofs and counterexamples for the catalog's formulas and for users' own."""

from verify import strategies
from verify.finiteness import Finite
from verify.laws import Bound, Identity, Law, Monotone, Property
from verify.limits import Limit
from verify.referee import Report, assert_lawful, check, laws_of
from verify.simulation import Estimate, simulate
from verify.verdicts import Finding, Verdict

__all__ = [
    "Bound",
    "Estimate",
    "Finding",
    "Finite",
    "Identity",
    "Law",
    "Limit",
    "Monotone",
    "Property",
    "Report",
    "Verdict",
    "assert_lawful",
    "check",
    "laws_of",
    "simulate",
    "strategies",
]
