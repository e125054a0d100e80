"""Rows that every plan meets and the relaxation may not, which a strategy asks for with `tighten`."""
