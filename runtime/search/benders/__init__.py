"""Benders decomposition, which a strategy asks for with `project`."""
