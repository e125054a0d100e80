"""Files and objects to tables, and back."""
