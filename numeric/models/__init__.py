"""Solvers for the entries whose formulas hold roots or other things that a derivation only describes."""
