"""Mutation testing of the rewrites, the bounds and verification: `make mutants`."""
