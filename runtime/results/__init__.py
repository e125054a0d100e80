"""Plans: verified, shown, saved and read back."""
