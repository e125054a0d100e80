"""What each limit is worth at a plan: duals, slacks and reduced costs."""
