"""Ordinary planning models with no strategy, and their synthetic data."""
