"""The benchmarks. With tests/ on the path, `python -m benchmarks --help` says how to run them."""
