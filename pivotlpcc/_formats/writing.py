"""Write a model or a result, and say what the format could not keep."""

import bz2
import gzip
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .._core.atomic import as_path, replacing
from .._core.errors import InputError
from .._model import Model, validation
from .._model.bilevel import Bilevel
from .._model.problem import Problem
from .._model.result import Result
from . import compact, json, mibs
from .flat import flatten
from .lp import writer as lp
from .mps import writer as mps
from .names import numbered
from .solution import render_solution
from .source import Refusal, warn
from .values import render_values

WRITE_FORMATS = ("json", "compact", "mps", "fixed-mps", "lp")
_EXTENSIONS = {".json": "json", ".mps": "mps", ".lp": "lp", ".dat": "compact", ".txt": "compact"}
_DIALECTS = {"lp": lp.DIALECT, "mps": mps.FREE, "fixed-mps": mps.FIXED}
_PACKERS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": lambda data: gzip.compress(data, compresslevel=6, mtime=0),
    ".bz2": bz2.compress,
}
Note = Callable[[str], None]


def write(problem: Any, path: Any, *, format: str | None = None) -> None:
    """Write a model of any class, or a :class:`Result`, to a file, atomically.

    What the format cannot hold is refused if it matters to the solution; otherwise it is left out
    with a warning. A bilevel problem in MPS or LP format also gets an ``.aux`` file.

    :param path: the file. A name that ends in ``.gz`` or ``.bz2`` is compressed.
    :param format: ``"json"``, ``"compact"``, ``"mps"``, ``"fixed-mps"`` or ``"lp"``; for a
        result, ``"json"`` or ``"sol"``. By default the extension decides. A result is JSON unless
        the name ends in ``.sol`` or ``.mst``, which gives ``name value`` lines.
    :raises InputError: if the format cannot hold the model, or the file cannot be written.
    """
    path = as_path(path)
    notes: list[str] = []
    try:
        if isinstance(problem, Result):
            texts = {path: _result_text(problem, path, format)}
        else:
            texts = _texts(problem, path, _format(path, format), notes.append)
    except Refusal as refusal:
        raise InputError(f"{path}: {refusal.cause}") from None
    for note in notes:
        warn(f"{path}: {note}")
    with ExitStack() as drafts:  # no file is replaced before all are written
        for target, text in texts.items():
            file = drafts.enter_context(replacing(target))
            file.write(_PACKERS.get(target.suffix.lower(), bytes)(text.encode()))
            file.flush()


def _unpacked(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _PACKERS else path


def aux_path(path: Path, format: str | None) -> Path | None:
    """The AUX file that goes beside a bilevel problem, if the format needs one."""
    needed = (format or _EXTENSIONS.get(_unpacked(path).suffix.lower())) in _DIALECTS
    return _unpacked(path).with_suffix(".aux") if needed and path.name else None


def _format(path: Path, format: str | None) -> str:
    if format is not None:
        return validation.choice(format, "format", WRITE_FORMATS)
    if (found := _EXTENSIONS.get(_unpacked(path).suffix.lower())) is None:
        known = ", ".join(_EXTENSIONS)
        raise Refusal(f"the extension is none that can be written ({known}); name the format")
    return found


def _result_text(result: Result, path: Path, format: str | None) -> str:
    extension = _unpacked(path).suffix.lower()
    if format is None and _EXTENSIONS.get(extension) in _DIALECTS:  # it may be the model's file
        raise Refusal(f"a result is written as .json or .sol, not as {extension}")
    if format is None:
        format = "sol" if extension in (".sol", ".mst") else "json"
    is_json = validation.choice(format, "format", ("json", "sol")) == "json"
    return render_solution(result) if is_json else render_values(result)


def _texts(model: Any, path: Path, format: str, note: Note) -> dict[Path, str]:
    if not isinstance(model, Model):
        kinds = "a Problem, a Bilevel, an LCP, a PiecewiseProblem or a Result"
        raise Refusal(f"{kinds} can be written, not a {type(model).__name__}")
    if format == "json":
        return {path: json.render(model)}
    if not isinstance(model, Problem if format == "compact" else Problem | Bilevel):
        raise Refusal(f"the {format} format cannot hold this {type(model).__name__}; write JSON")
    if format != "compact":
        return _for_solvers(model, path, format, note)
    assert isinstance(model, Problem)
    if model.name or _own(model.names, "x") or _own(model.row_names, "r"):
        note("the compact format holds no names")
    return {path: compact.render(model)}


def _own(names: tuple[str, ...] | None, prefix: str) -> bool:
    """Whether these names say more than those that we would make up."""
    return names is not None and list(names) != numbered(prefix, len(names))


def _for_solvers(model: Problem | Bilevel, path: Path, format: str, note: Note) -> dict[Path, str]:
    flat = flatten(model.problem if isinstance(model, Bilevel) else model, _DIALECTS[format], note)
    text = lp.render(flat) if format == "lp" else mps.render(flat, format == "fixed-mps", note)
    if not isinstance(model, Bilevel):
        return {path: text}
    if not model._is_plain():
        raise Refusal("an AUX file cannot hold several followers, or their duals; write JSON")
    if model.follower_Q is not None:
        raise Refusal("an AUX file cannot hold a quadratic follower; write JSON")
    if (aux := aux_path(path, format)) is None or aux == path:
        raise Refusal("name the MPS or LP file; the AUX file is written beside it")
    if np.delete(model.follower_c, model.follower_variables).any():
        note("the follower's costs on the leader's variables, a constant to it, are left out")
    return {path: text, aux: mibs.render(model, flat, "LP" if format == "lp" else "MPS", path.name)}
