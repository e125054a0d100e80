"""The Python interface and the `cap` command, both thin."""
