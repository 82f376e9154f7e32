"""Tell a file's format from its content, and read it."""

import re
from typing import Any

import numpy as np

from .._core.errors import InputError
from .._model import validation
from . import compact, json, mibs
from .lp import reader as lp
from .mps import reader as mps
from .nl import reader as nl
from .nl.stream import BINARY
from .source import Refusal, Source, beside, line_at, quoted, validating

READ_FORMATS = ("json", "compact", "mps", "fixed-mps", "lp", "nl", "aux")
_FIRST_LINE = re.compile(r"^[^\S\n]*+([^\s*#].{0,999})", re.MULTILINE)
_STARTS = {
    "json": r"\{",
    "compact": r"\[",
    "nl": r"[gb][-+.e0-9\s]*+(?:#|$)",
    "mps": r"(?:NAME|ROWS|OBJSENS?E?|OBJNAME)\b",
    "lp": r"\\|/\*|(?:min|max)(?:imi[sz]e|imum)?\b",
    "aux": r"@[a-z]|(?:N|M|OS|LC|LR)\s+\S",
}


def read(
    path: Any, *, format: str | None = None, aux: Any = None, relax_follower: bool = False
) -> Any:
    """Read a model of any class from a file.

    :param path: the file, plain or compressed with gzip or bzip2.
    :param format: ``"json"``, ``"compact"``, ``"mps"``, ``"fixed-mps"``, ``"lp"``, ``"nl"`` or
        ``"aux"``. By default the content decides, whatever the file's name.
    :param aux: the AUX file that marks the follower in an MPS or LP file.
    :param relax_follower: make the follower's integer variables continuous, and do not refuse them.
    :raises InputError: with the file, the line and the cause, if the model cannot be read in full.
    """
    if format is not None:
        validation.choice(format, "format", READ_FORMATS)
    if not isinstance(relax_follower, bool | np.bool_):
        raise InputError(f"relax_follower is {relax_follower!r}, but must be True or False")
    marks = None if aux is None else Source.open(aux, "aux")
    return parse(Source.open(path), format, marks, relax_follower)


def parse(
    source: Source, format: str | None = None, marks: Source | None = None, relax: bool = False
) -> Any:
    """The model in ``source``; with the ``marks`` of an AUX file, a bilevel one."""
    with source.located():
        format = format or _detect(source)
        takes_aux = format in ("mps", "fixed-mps", "lp")
        if marks is not None and not takes_aux:
            raise Refusal(f"an AUX file goes with an MPS or LP file, but this one is {format}")
        if format == "aux":
            aux = mibs.Aux(source)
            source.notes.clear()  # they come again when the two files are read together
            return parse(Source.open(aux.model_path()), None, source, relax)
        model = _model(source, format, relax)
        if marks is None and takes_aux and (found := beside(source.path, ".aux")):
            source.note(
                f"{found.name} is beside this file but is not read, so the model has no follower; "
                "for the bilevel problem, pass it as aux= (--aux)"
            )
    if marks is None:
        return model
    with marks.located(), validating():
        aux = mibs.Aux(marks, {*model.names, *(model.row_names or ())})
        return aux.bilevel(model, source.text, relax)


def _model(source: Source, format: str, relax: bool) -> Any:
    if format == "json":
        return json.parse(source, relax)
    if format == "nl":
        return nl.parse(source).problem
    if format.endswith("mps"):
        return mps.parse(source, fixed=format == "fixed-mps")
    return (compact if format == "compact" else lp).parse(source)


def _detect(source: Source) -> str:
    if BINARY.match(source.data):
        return "nl"
    if not (first := _FIRST_LINE.search(source.text)):
        raise Refusal("the file is empty, or holds only comments")
    for format, start in _STARTS.items():
        if re.match(start, first[1], re.IGNORECASE):
            return format
    known = "JSON, MPS, LP, AMPL .nl, AUX or compact"
    cause = f"{quoted(first[1])} does not start a model in any known format ({known})"
    raise Refusal(cause, line_at(source.text, first.start()))
