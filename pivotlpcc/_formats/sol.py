"""The .sol file, by which a solver answers AMPL, Pyomo or JuMP."""

from typing import Any

import numpy as np

from .._core.arrays import Vector
from .._core.atomic import write_atomically
from .nl.reader import NlModel
from .numbers import bound, spelled


def write_sol(
    path: Any,
    model: NlModel,
    message: str,
    code: int,
    x: Vector | None = None,
    duals: Vector | None = None,
    pair_duals: Vector | None = None,
) -> None:
    """Write an answer.

    ``duals`` has a value for each row of the problem and ``pair_duals`` one for the member H of
    each pair: the rate at which the objective changes with the right-hand side.
    """
    m, n, paired = model.row_count, len(model.problem.c), model.paired_rows
    values = np.zeros(0 if duals is None else m)
    if duals is not None:
        values[model.rows] = duals
        if pair_duals is not None:
            values[paired] = model.paired_signs * pair_duals[: len(paired)]
    point = np.zeros(0) if x is None else x
    options, tolerance = _options(model.options)
    sizes = [m, len(values), n, len(point)]
    figures = map(spelled, [*options, *sizes, *tolerance, *values, *point])
    # A blank line ends the message, and readers look for the word Options to find the end too.
    text = " ".join(message.split()).replace("Options", "options") or "pivotlpcc"
    write_atomically(path, "\n".join([text, "", "Options", *figures, f"objno 0 {code}", ""]))


def _options(words: tuple[str, ...]) -> tuple[list[float], list[float]]:
    """The count of options and their values. A second value of 3 announces a tolerance."""
    count, *values = [bound(word) for word in words] or [0.0]
    size = int(min(max(count, 0), len(values)))
    tolerance = values[size : size + 1] if values[1:2] == [3] else []
    return [size + 2 * len(tolerance), *values[:size]], tolerance
