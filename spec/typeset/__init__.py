"""The mathematics of a spec, in TeX."""
