"""MPS, fixed and free."""
