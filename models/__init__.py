"""The bundled models and their data."""
