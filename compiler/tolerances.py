"""Every tolerance of the compiler and the runtime. Each is a share of the quantity that it judges."""

# Arithmetic

# What a few operations on floats lose, of the largest number in them.
ROUNDOFF = 1e-15
# What a long sum or a solver's linear algebra loses, of the terms in it.
ACCUMULATED = 1e-13
# Two coefficients or slopes that differ by less than this share of their size are the same.
SAME = 1e-12
# How far data may be from a whole number, or from meeting a row without variables, by rounding alone.
ROUNDING = 1e-9

# The compiler

# A bound or a row is worth having only if it cuts off this share of the range that it is about.
WORTHWHILE = 1e-6

# Plans

# How far an integer may be from a whole number, and the share of its size by which a row may be missed.
FEASIBILITY = 1e-6
# A miss of this share of a row's unit or of its side is never put down to a solver's rounding.
NOTICEABLE = 1e-3
