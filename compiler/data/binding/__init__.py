"""Which cells of which tables hold each set and parameter."""
