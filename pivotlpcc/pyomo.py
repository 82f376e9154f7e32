"""Solve Pyomo models. Importing this module registers ``SolverFactory("pivotlpcc")``."""

try:
    from pyomo.opt import SolverFactory
except ImportError as error:
    raise ImportError("pivotlpcc.pyomo needs Pyomo: pip install 'pivotlpcc[pyomo]'") from error

from ._pyomo.bilevel import solve_bilevel
from ._pyomo.solver import Solver

SolverFactory.register("pivotlpcc", doc="Complementarity constraints without a big-M")(Solver)

__all__ = ["Solver", "solve_bilevel"]
