"""One solution of a square complementarity system, by pivoting; no search, and no verdict."""
