"""Global search over products of continuous variables."""
