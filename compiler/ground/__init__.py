"""A bound program to polynomial rows."""
