"""Global search over the terms that have only an envelope."""
