"""The local method of Fang, Leyffer and Munson: from any point to a B-stationary one."""

from .attribution import multipliers_from_duals
from .descent import Descent, descend
from .explain import explain_infeasible
from .solve import certify, solve_form, solve_local

__all__ = [
    "Descent",
    "certify",
    "descend",
    "explain_infeasible",
    "multipliers_from_duals",
    "solve_form",
    "solve_local",
]
