"""Sizes past which input is refused at once. docs/limits.md explains each."""

DIGITS = 10_000
ORDER = 200
FORMULA_CHARACTERS = 10_000
FORMULA_LEVELS = 100
CONSTANT_DIGITS = 100_000
EXPONENT = 10_000
PHASES = 200
POPULATION = 100_000
