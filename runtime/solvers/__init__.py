"""Solvers for plain linear problems, in this process or in others."""
