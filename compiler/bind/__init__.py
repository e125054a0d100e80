"""A tree and its data to sets, parameters and index lists, as tables of codes."""
