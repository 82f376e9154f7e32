"""The solver that ``SolverFactory("pivotlpcc")`` makes."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.opt import OptSolver, SolverResults

from .._duals import duals_at
from .._model.result import Result
from .._solve import solve
from .._version import __version__
from .answers import describe, load, solution_results
from .translation import Translation

# Keywords of Pyomo's solvers that are about their files and timers, of which there are none here.
IDLE = ("keepfiles", "symbolic_solver_labels", "report_timing")


class Solver(OptSolver):
    """Solves a Pyomo model in this process, and changes nothing in it but the values."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**(settings | {"type": "pivotlpcc"}))
        for capability in ("linear", "integer", "quadratic_objective", "sos1"):
            self._capabilities[capability] = True
        #: The :class:`pivotlpcc.Result` of the latest solve, or None.
        self.result: Result | None = None

    def _get_version(self) -> tuple[int, ...]:
        return (*map(int, re.findall(r"\d+", __version__)[:3]), 0, 0, 0)[:4]

    def warm_start_capable(self) -> bool:
        return True

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        timelimit: float | None = None,
        load_solutions: bool = True,
        warmstart: bool | None = None,
        options: Mapping[str, Any] | None = None,
        options_string: str = "",
        suffixes: Sequence[str] = (),
        **more: Any,
    ) -> SolverResults:
        """Solve a model or a block, and return Pyomo's ``SolverResults``.

        :param tee: show progress.
        :param timelimit: seconds, as ``time_limit``.
        :param load_solutions: if false, the point stays in the results, for
            ``model.solutions.load_from``.
        :param warmstart: start from the variables' present values. The default is true for the
            local method and false otherwise.
        :param options: options of :func:`pivotlpcc.solve`. They may also be given as keywords, or
            for every solve in the solver's ``options``.
        :param options_string: the same, as ``"name=value name=value"``.
        :param suffixes: find duals even though the model has no import suffix to take them.
        """
        self.result = None
        settings = {"disp": bool(tee), **self.options, **(options or {})}
        settings |= self._options_string_to_dict(options_string)
        settings |= {key: value for key, value in more.items() if key not in IDLE}
        if timelimit is not None:
            settings["time_limit"] = timelimit
        translation = Translation(model)
        problem = translation.problem()
        if warmstart or (warmstart is None and settings.get("method") == "local"):
            settings.setdefault("x0", translation.start(problem))
        self.result = result = solve(problem, **settings)
        found = result.multipliers
        if suffixes or any(active_import_suffix_generator(model)):
            found = duals_at(problem, result, settings.get("time_limit"))
        duals, costs = ({}, None) if found is None else (dict(enumerate(found.rows)), found.bounds)
        results = solution_results(translation, result, duals, costs)
        if load_solutions:
            load(results, model)
        describe(results, problem, result)
        return results
