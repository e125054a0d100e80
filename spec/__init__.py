"""Text to a checked tree. Nothing here needs data or imports a numerical library."""
