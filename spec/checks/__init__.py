"""Every check that needs no data."""
