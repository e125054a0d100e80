"""Many solves that answer one question: sweeps, rolling schedules and comparisons."""
