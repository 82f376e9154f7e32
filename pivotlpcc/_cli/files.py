"""The files that a command reads and writes, as dictionaries from a file's role to its path."""

import os
from pathlib import Path
from typing import Any

from .._core.atomic import as_path, is_same_file
from .._core.errors import InputError
from .._formats.mibs import Aux
from .._formats.source import Source
from .._model.bilevel import Bilevel


def holds_json(path: str) -> bool:
    """Whether this is a file with a JSON object. A pipe is not looked into: it can be read once."""
    return os.path.isfile(path) and Source.open(path).text.lstrip().startswith("{")


def model_files(model: Any, path: str, aux: str | None = None) -> dict[str, Any]:
    """Every file that went into the model, those that the reader found by itself too."""
    files: dict[str, Any] = {"the model": path, "--aux": aux}
    if isinstance(model, Bilevel) and aux is None and os.path.isfile(path) and not holds_json(path):
        files["the AUX file's model"] = Aux(Source.open(path)).model_path()
    for suffix in (".col", ".row"):  # the names of an .nl file
        if os.path.isfile(names := Path(path).with_suffix(suffix)):
            files[f"the model's {suffix} file"] = names
    return files


def check_outputs(outputs: dict[str, Any], inputs: dict[str, Any]) -> None:
    """Refuse an output that would replace an input or another output, or cannot be written."""
    taken = {role: path for role, path in inputs.items() if path is not None}
    for role, given in outputs.items():
        if given is None:
            continue
        path = as_path(given, role)
        for other, held in taken.items():
            if is_same_file(held, path):
                raise InputError(f"{role} and {other} are the same file, {path}; use another name")
        exists, folder = os.path.exists(path), os.path.dirname(os.path.realpath(path))
        if os.path.isdir(path):
            raise InputError(f"{role}: {path} is a folder")
        if not exists and not os.path.isdir(folder):
            raise InputError(f"{role}: there is no folder {folder}")
        if not os.access(path if exists else folder, os.W_OK):
            raise InputError(f"{role}: {path} may not be written")
        taken[role] = path
