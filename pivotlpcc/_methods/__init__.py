"""Choose the reformulations and algorithms for a model's class and method."""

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
from .lcp import lcp_attempt
from .penalty import milp_attempt
from .terms import terms_attempt


def attempts(model: Model, options: Options, monitor: Monitor) -> Attempts:
    method = options.method
    if isinstance(model, Bilevel):
        yield from bilevel_attempts(model, options, monitor)
    elif isinstance(model, Problem):
        yield from _problem_attempts(model, options)
    elif method not in ("global", "penalty"):
        kind = type(model).__name__
        raise InputError(f"method is {method!r}, but {kind} takes 'global' or 'penalty'")
    elif isinstance(model, LCP):
        yield lcp_attempt(model, options, monitor)
    else:
        yield terms_attempt(model, options)


def _problem_attempts(problem: Problem, options: Options) -> list[Attempt]:
    if options.method == "penalty":
        return [milp_attempt(problem)]
    if options.method not in ("global", "local"):
        raise InputError(f"method {options.method!r} needs a Bilevel, but this is a Problem")
    standard: Reformulation = StandardForm(problem, local=options.method == "local")
    if not is_convex_objective(problem.Q, problem.sense):
        from .._reformulate.bilinear import restated

        standard = standard.then(restated(standard.form, problem))
    if options.method == "global":
        return [Attempt(standard)]
    is_own = not problem.sos1 and problem.Q is None  # the form is the problem as it stands
    solvers = local_solvers(standard.form, options, search_cone, problem if is_own else None)
    return [Attempt(standard, solver) for solver in solvers]
