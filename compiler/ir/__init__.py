"""The ground model that the passes share: polynomials, origins, and what follows from its rows."""
