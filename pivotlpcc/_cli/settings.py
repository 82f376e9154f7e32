"""The options of ``solve`` as text, for both ``--name value`` and AMPL's ``name=value``."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from .._core.errors import InputError
from .._formats.results import read_start
from .._model import options


class Setting(NamedTuple):
    metavar: str
    help: str
    parse: Callable[[str], Any] = str


def _number(text: str) -> float | str:
    """The number; other text is left for the option's own check to refuse by name."""
    try:
        return int(text) if len(text) < 19 and text.lstrip("-").isdecimal() else float(text)
    except ValueError:
        return text


def _switch(text: str) -> str:
    """Solvers are switched on and off in many spellings."""
    on, off = ("1", "on", "true", "yes"), ("0", "off", "false", "no")
    return "auto" if text.lower() in on else "none" if text.lower() in off else text


def _choice(what: str, names: tuple[str, ...]) -> Setting:
    return Setting("NAME", f"{what}: {', '.join(names)} (default: {names[0]})")


def _family(what: str, names: tuple[str, ...]) -> Setting:
    return Setting("LIST", f"{what}: auto, all, none, or some of {', '.join(names)}", _switch)


_DEFAULT = options.Options()
SETTINGS = {
    "method": _choice("the method", options.METHODS),
    "x0": Setting("FILE", "start from a saved solution, 'name value' lines, or numbers"),
    "time_limit": Setting("SECONDS", "stop after this time", _number),
    "node_limit": Setting("COUNT", "stop after this many nodes", _number),
    "gap": Setting("GAP", f"the relative gap that is optimal (default: {_DEFAULT.gap:g})", _number),
    "abs_gap": Setting("GAP", "the absolute gap that is optimal too", _number),
    "log_file": Setting("FILE", "write the log to this file"),
    "threads": Setting("COUNT", "search on this many threads (default: every core)", _number),
    "scheduler": Setting("ADDRESS", "search on the Dask cluster of this scheduler"),
    "checkpoint": Setting("PATH", "save the search here, and resume from it if it exists"),
    "checkpoint_every": Setting(
        "SECONDS", f"time between checkpoints (default: {_DEFAULT.checkpoint_every:g})", _number
    ),
    "presolve": _family("reductions", options.REDUCTIONS),
    "cuts": _family("cuts", options.CUTS),
    "heuristics": _family("heuristics", options.HEURISTICS),
    "branching": _choice("the branching rule", options.BRANCHING),
    "node_selection": _choice("the order of nodes", options.NODE_SELECTION),
    "explorer": _choice("what solves the nodes", options.EXPLORERS),
}


def parse_settings(texts: Mapping[str, str]) -> dict[str, Any]:
    """The values of the settings, checked at once so that a slip costs no reading of a model."""
    values = {name: SETTINGS[name].parse(text) for name, text in texts.items()}
    options.check_options(**{key: v for key, v in values.items() if key not in ("scheduler", "x0")})
    if "checkpoint_every" in values and "checkpoint" not in values:
        raise InputError("checkpoint_every is given, but no checkpoint to save to")
    return values


@contextmanager
def solve_arguments(values: Mapping[str, Any], model: Any) -> Iterator[dict[str, Any]]:
    """The arguments of ``solve``: a point for the file of x0, a client for a scheduler."""
    arguments = dict(values)
    if "x0" in arguments:
        arguments["x0"] = read_start(arguments["x0"], model)
    if (address := arguments.pop("scheduler", None)) is None:
        yield arguments
        return
    with _client(address) as client:
        yield arguments | {"client": client}


def _client(address: str) -> Any:
    if not address.strip():  # Dask would take this as a wish for a cluster of its own making
        raise InputError("scheduler is empty, but must be an address such as tcp://host:8786")
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("a scheduler needs Dask: pip install 'pivotlpcc[dask]'") from error
    try:
        return Client(address, set_as_default=False)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"scheduler {address!r}: cannot connect: {error}") from error
