"""One file per reformulation, each with its mathematics in the docstring."""
