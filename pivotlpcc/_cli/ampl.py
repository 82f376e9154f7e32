"""The AMPL solver protocol: read STUB.nl, solve, and write STUB.sol."""

import os
import re
import shlex
import warnings
from typing import Any

from .._core.errors import InputError
from .._core.status import Status
from .._display.summary import outcome
from .._formats.nl.reader import read_nl
from .._formats.sol import write_sol
from .._local.certificate import duals_at
from .._model.result import printable
from .._solve import solve
from .._version import BANNER
from .exits import Exit
from .files import check_outputs, model_files
from .settings import SETTINGS, parse_settings, solve_arguments

# AMPL's solve_result_num, with a point and without. The hundreds say solved, infeasible, unbounded,
# limit or failure; 300-349 and 400-449 promise a feasible point, and from 500 on there is none.
CODES = {
    Status.OPTIMAL: (0, 0),
    Status.STATIONARY: (1, 1),
    Status.INFEASIBLE: (200, 200),
    Status.UNBOUNDED: (300, 350),
    Status.TIME_LIMIT: (400, 470),
    Status.NODE_LIMIT: (401, 471),
    Status.INTERRUPTED: (402, 472),
    Status.NUMERICAL_ERROR: (430, 500),  # not 1xx, which Pyomo and JuMP report as solved
    Status.LOCALLY_INFEASIBLE: (501, 501),  # not 2xx, which modellers read as a proof
}
# What only this protocol has, and the names under which other AMPL solvers know our options.
SWITCHES = {
    "outlev": "1 to log progress (the default), 0 not to",
    "warmstart": "1 to start from the initial values (the default for method=local), 0 not to",
    "wantsol": "accepted for compatibility: the .sol file is always written",
}
ALIASES = {
    "timelim": "time_limit",
    "timelimit": "time_limit",
    "nodelim": "node_limit",
    "mipgap": "gap",
    "mipgapabs": "abs_gap",
    "logfile": "log_file",
}
ENVIRONMENT = "pivotlpcc_options"


def list_options() -> int:
    helps = {name: setting.help for name, setting in SETTINGS.items()} | SWITCHES
    helps |= {alias: f"the same as {name}" for alias, name in ALIASES.items()}
    for name in sorted(helps):
        print(f"{name:17} {helps[name]}")
    return Exit.SUCCESS


def _environment_words() -> list[str]:
    lexer = shlex.shlex(os.environ.get(ENVIRONMENT, ""), posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""  # paths hold # and \
    try:
        return list(lexer)
    except ValueError as error:
        raise InputError(f"${ENVIRONMENT}: {error}") from None


def _assignments(words: list[str]) -> dict[str, str]:
    """Options written ``name=value``, ``name = value`` or ``name value``."""
    found, rest = {}, iter(words)
    for word in rest:
        written, _, value = word.partition("=")
        name = ALIASES.get(written.lower(), written.lower())
        if name not in SETTINGS and name not in SWITCHES:
            raise InputError(f"unknown option {written!r}; 'pivotlpcc -=' lists the options")
        found[name] = value or next(rest, "").removeprefix("=") or next(rest, "")
        if not found[name]:
            raise InputError(f"the option {written} has no value")
    return found


def _is_on(texts: dict[str, str], name: str, default: bool) -> bool:
    """Take a switch out of the options."""
    text = texts.pop(name, str(int(default)))
    if not re.fullmatch(r"\d{1,9}", text):
        raise InputError(f"{name} is {text!r}, but must be 0 or 1")
    return int(text) > 0


def run(words: list[str]) -> int:
    """Serve ``STUB -AMPL options``. The outcome is in the .sol file, so any status exits with 0."""
    words = [word for word in words if word != "-AMPL"]
    if not words:
        raise InputError("-AMPL needs a file: pivotlpcc STUB.nl -AMPL")
    stub = words[0] if os.path.isfile(f"{words[0]}.nl") else words[0].removesuffix(".nl")
    texts = _assignments(_environment_words()) | _assignments(words[1:])
    texts.pop("wantsol", None)
    disp = _is_on(texts, "outlev", True)
    warm = _is_on(texts, "warmstart", texts.get("method") == "local")
    settings = parse_settings(texts)
    with warnings.catch_warnings(record=True) as caught:
        model = read_nl(f"{stub}.nl")
    # Modelling tools show standard output and the message, and may drop standard error.
    notes = "".join(f"Warning: {printable(str(warning.message))}.\n" for warning in caught)
    print(notes, end="", flush=True)
    inputs = {name: texts.get(name) for name in ("x0", "checkpoint")}
    inputs |= model_files(model.problem, f"{stub}.nl")
    check_outputs({"the .sol file": f"{stub}.sol", "log_file": texts.get("log_file")}, inputs)
    start: dict[str, Any] = {"x0": model.x0} if warm else {}
    with solve_arguments(settings, model.problem) as options:
        result = solve(model.problem, disp=disp, **(start | options))
    duals = duals_at(model.problem, result, settings.get("time_limit"))
    rows, pairs = (None, None) if duals is None else (duals.rows, duals.H)
    message = f"{BANNER}: {outcome(result)}. {result.message}"
    code = CODES[result.status][result.x is None]
    write_sol(f"{stub}.sol", model, f"{message} {notes}", code, result.x, rows, pairs)
    if disp:
        print(message)
    return Exit.SUCCESS
