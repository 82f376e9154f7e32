"""The solver that ``SolverFactory("pivotlpcc")`` makes."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import OptSolver, SolverResults

from .._core.errors import InputError
from .._local.certificate import duals_at
from .._model.result import Result
from .._solve import solve
from .._version import __version__
from .answers import describe, load, row_slacks, solution_results
from .translation import Translation

# Keywords of Pyomo's solvers about their model writers and subprocesses, of which there are none.
IGNORED = (
    "available", "file_determinism", "keepfiles", "output_fixed_variable_bounds", "report_timing",
    "save_results", "skip_trivial_constraints", "solnfile", "solver_io", "symbolic_solver_labels",
    "use_signal_handling",
)  # fmt: skip


def _start(translation: Translation) -> dict[int, float]:
    """The present values of the variables that have one."""
    values = (variable.value for variable in translation.columns.variables)
    return {at: value for at, value in enumerate(values) if value is not None}


class Solver(OptSolver):
    """Solves a Pyomo model in this process, and changes nothing in it but the values."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**(settings | {"type": "pivotlpcc"}))
        for capability in ("linear", "integer", "quadratic_objective", "sos1", "sos2"):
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
        logfile: Any = None,
        select: int | None = 0,
        **more: Any,
    ) -> SolverResults:
        """Solve a model or a block, and return Pyomo's ``SolverResults``.

        :param tee: show progress.
        :param timelimit: seconds, as ``time_limit``.
        :param load_solutions: if false, the point stays in the results, for
            ``model.solutions.load_from``.
        :param warmstart: start from the variables' present values, which are completed if some
            have none. The default is true for the local method and false otherwise.
        :param options: options of :func:`pivotlpcc.solve`. They may also be given as keywords, or
            for every solve in the solver's ``options``.
        :param options_string: the same, as ``"name=value name=value"``.
        :param suffixes: the suffixes to find, even though the model has none to import them.
        :param logfile: as ``log_file``.
        :param select: the solution to load, of which there is only 0, or None for none.
        """
        self.result = None
        settings = {"disp": bool(tee), **self.options, **(options or {})}
        for key, value in self._options_string_to_dict(options_string).items():
            settings[key] = math.inf if value == "inf" else value  # Pyomo leaves this as text
        settings |= {key: value for key, value in more.items() if key not in IGNORED}
        if timelimit is not None:
            settings["time_limit"] = timelimit
        if logfile is not None:
            settings["log_file"] = logfile
        if select not in (0, None):
            raise InputError(f"select is {select!r}, but the only solution is number 0")
        translation = model if isinstance(model, Translation) else Translation(model)
        model, bilevel = translation.model, translation.bilevel
        problem = translation.problem() if bilevel is None else bilevel.problem
        if warmstart or (warmstart is None and settings.get("method") == "local"):
            settings.setdefault("x0", _start(translation))
        self.result = result = solve(bilevel or problem, **settings)
        result.message = translation.message(result)
        found = result.multipliers
        wanted = {*(suffixes or ()), *(name for name, _ in active_import_suffix_generator(model))}
        if bilevel is None and wanted - {"slack"}:
            found = duals_at(problem, result, settings.get("time_limit"))
        slacks = row_slacks(problem, result) if "slack" in wanted else {}
        results = solution_results(translation, result, found, slacks)
        StaleFlagManager.mark_all_as_stale()
        if load_solutions:
            load(results, model, select)
        describe(results, problem, result)
        return results
