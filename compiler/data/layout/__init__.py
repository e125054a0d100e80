"""From sheets to tables, each with a header and a name."""
