"""The kinds of nonlinear terms, as numbers that an array can hold."""

PRODUCT, POWER, EXP, LOG, CONE = range(5)
