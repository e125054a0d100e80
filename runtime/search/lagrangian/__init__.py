"""Lagrangian decomposition, which a strategy asks for with `bound by`."""
