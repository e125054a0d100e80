"""A linear model to verified plans."""
