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
# A spreadsheet keeps 15 digits.
SPREADSHEET = 1e-14
# How far a total in a table may be from the sum of its parts, each rounded for display.
SHOWN = 1e-3

# The compiler

# A bound or a row is worth having only if it cuts off this share of the range that it is about.
WORTHWHILE = 1e-6

# Plans

# How far an integer may be from a whole number, and the share of its size by which a row may be missed.
FEASIBILITY = 1e-6
# A miss of this share of a row's unit or of its side is never put down to a solver's rounding.
NOTICEABLE = 1e-3
# What the search allows itself, which leaves verification a margin.
ACCEPTED = FEASIBILITY / 2
# A product's column that is this close to the product needs no finer envelope.
EXACT = 1e-7
# Objectives that differ by less than this share are as good as each other.
OPTIMALITY = 1e-8

# Solvers. These are sizes in natural units, where the least that matters is about 1.

# A solver's tolerance for integers and rows, by default and when that has let a wrong answer through.
SOLVER_TOLERANCE, STRICT_TOLERANCE = 1e-6, 1e-9
# A coefficient below this is lost on a solver.
FAINT = 2.0**-36
# A coefficient above the first is a big M. Above the second, even the strict tolerance holds its row open.
WIDE, HOPELESS = 2.0**22, 2.0**30
# Beyond this, a value's last digit nears a solver's tolerance.
FAR = 2.0**26
