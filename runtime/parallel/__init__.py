"""Threads, a pool of processes, and Dask."""
