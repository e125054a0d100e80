"""What the compiler made of a spec, in words."""
