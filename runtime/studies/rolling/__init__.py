"""Planning on a rolling horizon."""
