"""Choose the reformulations and algorithms for a model's class and method."""

from collections.abc import Iterator

from .._core.errors import InputError
from .._core.monitor import Monitor
from .._core.reformulation import Reformulation
from .._local import local_solvers
from .._model import Model
from .._model.bilevel import Bilevel
from .._model.convexity import is_convex_objective
from .._model.lcp import LCP
from .._model.options import Options
from .._model.problem import Problem
from .._reformulate.standard import StandardForm
from .._search.directions import search_cone
from .attempt import Attempt, Attempts
from .bilevel import bilevel_attempts
from .equilibrium.problems import problem_attempt
from .lcp import lcp_attempt
from .penalty import milp_attempt
from .terms import terms_attempt


def attempts(model: Model, options: Options, monitor: Monitor) -> Attempts:
    method = options.method
    if isinstance(model, Bilevel):
        for standard in _standard_forms(model.problem, method):
            yield from bilevel_attempts(model, standard, options, monitor)
    elif isinstance(model, Problem) and method == "penalty":
        yield milp_attempt(model)
    elif isinstance(model, Problem):
        for standard in _standard_forms(model, method):
            yield from _problem_attempts(model, standard, options)
    elif method not in ("global", "penalty"):
        kind = type(model).__name__
        raise InputError(f"method is {method!r}, but {kind} takes 'global' or 'penalty'")
    elif isinstance(model, LCP):
        yield lcp_attempt(model, options, monitor)
    else:
        yield terms_attempt(model, options)


def _standard_forms(problem: Problem, method: str) -> Iterator[StandardForm]:
    """The exact form settles the rays that the faster one may get wrong, and has no large entry."""
    if method != "local":
        yield StandardForm(problem)
    if method == "local" or problem.general_constraints or problem.indicators:
        yield StandardForm(problem, exact=True)


def _problem_attempts(problem: Problem, standard: Reformulation, options: Options) -> list[Attempt]:
    if options.method not in ("global", "local"):
        raise InputError(f"method {options.method!r} needs a Bilevel, but this is a Problem")
    if not is_convex_objective(problem.Q, problem.sense):
        from .._reformulate.bilinear import restated

        standard = standard.then(restated(standard.form, problem))
    if options.method == "global":
        return [problem_attempt(problem, standard, options)]
    is_own = not (problem.sos1 or problem._has_logic) and problem.Q is None
    solvers = local_solvers(standard.form, options, search_cone, problem if is_own else None)
    return [Attempt(standard, solver) for solver in solvers]
