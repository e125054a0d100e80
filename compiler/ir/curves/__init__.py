"""The smooth functions of one variable, a module each. Every one is convex or concave on its whole domain."""
