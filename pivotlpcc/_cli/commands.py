"""What ``solve``, ``verify``, ``convert`` and ``info`` do."""

import json
import os
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import asdict, replace
from typing import Any

from .._core.atomic import as_path
from .._core.errors import InputError
from .._core.status import Status
from .._display.summary import facts, report
from .._formats import read, read_result, write
from .._formats.results import BARE_POINT
from .._formats.solution import render_solution
from .._formats.source import Refusal, warn
from .._formats.values import check_names
from .._formats.writing import aux_path
from .._model.bilevel import Bilevel
from .._model.points import outline
from .._model.problem import Problem
from .._model.result import Result, aligned, printable
from .._plot import picture_format, plot
from .._solve import solve, verify
from .exits import OF_STATUS, Exit
from .files import check_outputs, holds_json, model_files
from .settings import SETTINGS, parse_settings, solve_arguments


def _model(arguments: Namespace) -> Any:
    return read(
        arguments.model,
        format=arguments.format,
        aux=arguments.aux,
        relax_follower=arguments.relax_follower,
    )


def _updates_start(arguments: Namespace) -> bool:
    """Whether the user asks, by giving one name twice, to improve a saved solution in place."""
    if not arguments.x0 or not os.path.isfile(arguments.x0):
        return False
    output = arguments.output if holds_json(arguments.x0) else arguments.sol
    return bool(output) and as_path(arguments.x0) == as_path(output)


def _check_solve_files(arguments: Namespace, model: Any, in_place: bool) -> None:
    # A checkpoint counts as an input: it replaces no file but a checkpoint of this model.
    inputs = {"--x0": None if in_place else arguments.x0, "--checkpoint": arguments.checkpoint}
    inputs |= model_files(model, arguments.model, arguments.aux)
    outputs = {"--output": arguments.output, "--sol": arguments.sol, "--plot": arguments.plot}
    check_outputs(outputs | {"--log-file": arguments.log_file}, inputs)
    try:
        check_names(None if arguments.sol is None else outline(model).names)
    except Refusal as refusal:
        raise InputError(f"--sol: {refusal.cause}") from None


def _save(arguments: Namespace, result: Result, in_place: bool) -> None:
    if (output := arguments.output) is not None:
        is_start = in_place and as_path(output) == as_path(arguments.x0)
        if is_start and result.x is None and result.status != Status.INFEASIBLE:
            warn(f"{output} is left as it was: no point was found")
        else:
            write(result, output, format="json")
    if arguments.sol is not None:
        if result.x is None:
            warn(f"{arguments.sol} is not written: no point was found")
        else:
            write(result, arguments.sol, format="sol")
    if arguments.plot is not None:
        plot(result, arguments.plot)


def run_solve(arguments: Namespace) -> int:
    texts = {name: text for name in SETTINGS if (text := getattr(arguments, name)) is not None}
    settings = parse_settings(texts)
    if arguments.plot is not None:
        picture_format(arguments.plot)
    model, in_place = _model(arguments), _updates_start(arguments)
    _check_solve_files(arguments, model, in_place)
    progress = sys.stderr if arguments.json else sys.stdout
    with solve_arguments(settings, model) as options, redirect_stdout(progress):
        result = solve(model, disp=not arguments.quiet, **options)
    result.activities = None  # they follow from the model, and version 1 has no key for them
    try:
        _save(arguments, result, in_place)
    finally:  # a full disk must not take the answer with it
        if arguments.json:
            print(render_solution(result), end="")
        else:
            print(report(result) if arguments.quiet else f"\n{report(result)}")
    return OF_STATUS[result.status]


def _evidence(model: Any, result: Result) -> list[str]:
    """The parts of a result that ``verify`` rechecks on this kind of model."""
    parts = {
        "point": result.x,
        "objective": None if result.x is None or result.status == Status.UNBOUNDED else result.fun,
        "ray": result.ray if result.status == Status.UNBOUNDED else None,
    }
    if isinstance(model, Problem):
        parts |= {"multipliers": result.multipliers, "Farkas vector": result.farkas}
    elif isinstance(model, Bilevel) and result.x is not None:
        parts |= {"follower's optimality": result.x, "follower's duals": result.follower_duals}
    return [name for name, part in parts.items() if part is not None]


def run_verify(arguments: Namespace) -> int:
    model = _model(arguments)
    result = read_result(arguments.solution, model)
    is_bare = result.message == BARE_POINT and result.fun is None
    verification, checked = verify(model, result.x if is_bare else result), _evidence(model, result)
    if not verification:
        if verify(model, replace(result, multipliers=None, farkas=None, follower_duals=None)):
            warn("rows and pairs are saved without names; are the model's in another order?")
        code = Exit.FAILED
        text = "\n".join(f"failed: {printable(line)}" for line in verification.failures)
    elif checked:
        code = Exit.SUCCESS
        text = f"verified: {', '.join(checked)}" + str(verification).removeprefix("verified")
    else:
        code = Exit.UNDECIDED
        text = f"nothing to recheck: the status is {result.status}, with no point or certificate"
    verdict = {"verified": code == Exit.SUCCESS, "checked": checked} | asdict(verification)
    print(json.dumps(verdict) if arguments.json else text)
    return code


def run_convert(arguments: Namespace) -> int:
    model, target = _model(arguments), as_path(arguments.target, "TARGET")
    aux = aux_path(target, arguments.to) if isinstance(model, Bilevel) else None
    outputs = {"TARGET": target, "the AUX file beside TARGET": aux}
    check_outputs(outputs, model_files(model, arguments.model, arguments.aux))
    write(model, target, format=arguments.to)
    if arguments.json:
        print(json.dumps({"written": arguments.target} | facts(model)))
    return Exit.SUCCESS


def run_info(arguments: Namespace) -> int:
    found = facts(_model(arguments))
    if arguments.json:
        print(json.dumps(found))
    else:
        known = {key: value for key, value in found.items() if value is not None}
        print(aligned({key.replace("_", " "): printable(str(v)) for key, v in known.items()}))
    return Exit.SUCCESS
