"""What every pass needs: array operations, tolerances, and limits on size."""
