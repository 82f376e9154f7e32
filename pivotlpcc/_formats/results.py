"""Read saved results and starts, and match their variables to a model's."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.arrays import Indices, Vector
from .._core.status import Status
from .._model import Model, validation
from .._model.multipliers import Correction, Group, Multipliers
from .._model.points import outline, whole_point
from .._model.result import Result
from .solution import parse_solution
from .source import Refusal, Source, quoted, validating
from .values import by_column, parse_values

BARE_POINT = "The file holds a point, but not how its solve ended."


def read_result(path: Any, problem: Model | None = None) -> Result:
    """Read a result that :func:`write` or the command saved, or a solution file of Gurobi's.

    ``name value`` lines hold no status, so they get ``interrupted``, which claims nothing.

    :param problem: the model. If it is given, the variables are matched to its own by name and
        put in its order, and ``activities`` are computed from it.
    :raises InputError: if the file is malformed, or its variables are not the model's.
    """
    shape = None if problem is None else outline(problem)
    source = Source.open(path, "solution")
    with source.located(), validating():
        if not source.text.lstrip().startswith(("{", "[")):
            result = _bare_point(source.text, problem)
        else:
            result = parse_solution(source.text)
            result = result if shape is None else _matched(result, shape.names, source)
    if shape is not None and result.x is not None:  # another length is left for a recheck to fail
        result.activities = shape.A @ result.x if len(result.x) == shape.size else None
    return result


def _bare_point(text: str, model: Model | None) -> Result:
    entries, fun = parse_values(text)
    if not entries:
        raise Refusal("the file holds no values")
    names: tuple[str, ...] | None
    if model is None:
        x, names = np.array([one.value for one in entries]), tuple(one.name for one in entries)
    else:
        size, _, names, _ = outline(model)
        x = whole_point(model, by_column(entries, names, size), "the file")
    return Result(Status.INTERRUPTED, BARE_POINT, x, fun, names=names)


def read_start(path: Any, model: Model) -> Vector | dict[int, float]:
    """The point of a saved solution, ``name value`` lines, or numbers, perhaps as a JSON list."""
    source, (size, _, names, _) = Source.open(path, "x0"), outline(model)
    with source.located(), validating():
        text = source.text.strip()
        if text.startswith("{"):
            if (x := _matched(parse_solution(text), names, source).x) is None:
                raise Refusal("this solution holds no point")
            return x
        if text[:1] not in "[+-.0123456789\N{MINUS SIGN}":
            return by_column(parse_values(source.text)[0], names, size)
        # Commas separate only in a bracketed list: elsewhere one may be a decimal comma.
        if text.startswith("[") and text.endswith("]"):
            text = text[1:-1].replace(",", " ")
        return validation.vector([_entry(word, at) for at, word in enumerate(text.split())], "x0")


def _entry(word: str, at: int) -> float:
    try:
        return float(word)
    except ValueError:
        hint = "; write a decimal point, and blanks between the numbers" if "," in word else ""
        raise Refusal(f"x0[{at}] is {quoted(word)}, not a number{hint}") from None


def _matched(result: Result, names: tuple[str, ...] | None, source: Source) -> Result:
    """The result that was read from ``source``, with its variables in the order of names."""
    if result.names == names or (result.x is None and result.farkas is None):
        return result
    if result.names is None or names is None or (columns := _columns(result.names, names)) is None:
        source.note("its names are not the model's, so the values are taken in their order")
        return result
    x, ray = _moved(result.x, columns), _moved(result.ray, columns)
    multipliers, farkas = (_certificate(c, columns) for c in (result.multipliers, result.farkas))
    return replace(result, names=names, x=x, ray=ray, multipliers=multipliers, farkas=farkas)


def _columns(saved: tuple[str, ...], names: tuple[str, ...]) -> Indices | None:
    """The model's column for each saved name; None if some were renamed, but none has moved."""
    columns = {name: at for at, name in enumerate(names)}
    in_file, in_model = Counter(saved), Counter(names)
    unfit = next((key for key in names + saved if (in_file[key], in_model[key]) != (1, 1)), None)
    if unfit is None:
        return np.array([columns[name] for name in saved])
    if len(saved) == len(names) and all(columns.get(key, at) == at for at, key in enumerate(saved)):
        return None
    counts = f"{in_file[unfit]} here and {in_model[unfit]} in the model"
    raise Refusal(f"the names do not fit: of variables called {quoted(unfit)} there are {counts}")


def _moved(vector: Vector | None, columns: Indices) -> Vector | None:
    """A vector of another length is left for the recheck to fail."""
    return vector if vector is None or len(vector) != len(columns) else vector[columns.argsort()]


def _certificate(saved: Any, columns: Indices) -> Any:
    if isinstance(saved, Multipliers):
        # Corrections index the bounds and then the rows and pairs, which stay where they are.
        size = sum(map(len, (saved.bounds, saved.rows, saved.G, saved.H)))
        entries = np.append(columns, np.arange(len(columns), size))
        groups = (
            Group(pairs, tuple(Correction(entries[indices], values) for indices, values in changes))
            for pairs, changes in saved.groups
        )
        saved = replace(saved, groups=tuple(groups))
    return None if saved is None else replace(saved, bounds=_moved(saved.bounds, columns))
