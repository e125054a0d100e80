"""A linear model to linopy and back, and to MPS, LP and netCDF files."""
