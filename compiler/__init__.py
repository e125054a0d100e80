"""A checked tree and its data to a linear model."""
