"""Bilevel programs: the KKT form, the dualised model and the outer approximation."""

from .check import bilevel_failures
from .solve import solve_bilevel

__all__ = ["bilevel_failures", "solve_bilevel"]
