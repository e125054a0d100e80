"""Why there is no plan: an IIS and a feasibility relaxation, or an unbounded ray."""
