"""Ways to a good plan that prove nothing: `dive` and `search by`."""
