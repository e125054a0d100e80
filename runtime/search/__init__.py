"""The search for plans and bounds."""
