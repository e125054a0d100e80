"""What the passes are built from. Nothing here is a pass."""
