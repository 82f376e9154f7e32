"""The options of a solve, checked once."""

import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._core.arrays import Vector
from .._core.atomic import is_same_file
from .._core.errors import InputError
from . import validation

METHODS = ("global", "local", "kkt", "single-tree", "multi-tree", "penalty")
REDUCTIONS = (
    "rows", "bounds", "columns", "duplicates", "pairs", "scaling", "blocks", "lazy", "nodes",
)  # fmt: skip
CUTS = ("gap", "simple", "disjunctive", "bound", "integer", "hull", "lagrangian", "lifted")
HEURISTICS = ("local", "recovery", "diving", "neighbourhood")
BRANCHING = ("auto", "strong", "pseudocost", "hybrid", "most-violated", "preprocessed")
NODE_SELECTION = ("auto", "best-bound", "depth-first", "breadth-first", "lower-bound-push")
EXPLORERS = ("auto", "tableau", "sparse", "library")


@dataclass(frozen=True)
class Techniques:
    """The members of a family that may run. If ``forced``, they run whatever they cost."""

    names: frozenset[str]
    forced: bool = False

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def without(self, name: str) -> "Techniques":
        return Techniques(self.names - {name}, self.forced)


@dataclass(frozen=True, eq=False)
class Options:
    """The checked arguments of ``solve``, which documents them."""

    method: str = "global"
    x0: Vector | None = None
    time_limit: float = math.inf
    node_limit: float = math.inf
    gap: float = 1e-6
    abs_gap: float | None = None  # in the user's units; searches take it from the monitor
    threads: int = 1
    callback: Callable[[Any], Any] | None = None
    disp: bool = False
    log_file: str | None = None
    presolve: Techniques = Techniques(frozenset(REDUCTIONS))
    cuts: Techniques = Techniques(frozenset(CUTS))
    heuristics: Techniques = Techniques(frozenset(HEURISTICS))
    branching: str = "auto"
    node_selection: str = "auto"
    explorer: str = "auto"
    client: Any = None
    checkpoint: str | None = None
    checkpoint_every: float = 300.0
    # An optimal point, in the variables of the form at hand, that no step may cut off.
    debug_solution: Vector | None = None


# The built-in types come first in each test, as those against abstract ones are slow.
def _amount(value: Any, name: str) -> float:
    number = isinstance(value, (float, int, Real)) and not isinstance(value, bool)
    if not (number and value >= 0):
        raise InputError(f"{name} is {value!r}, but must be a number, at least 0")
    return math.inf if isinstance(value, int) and value > 1e300 else float(value)


def _count(value: Any, name: str, least: int) -> int:
    whole = isinstance(value, (int, Integral)) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or int(value) < least:
        raise InputError(f"{name} is {value!r}, but must be a whole number, at least {least}")
    return min(int(value), 2**62)


def _node_limit(value: Any) -> float:
    endless = isinstance(value, Real) and value == math.inf
    return math.inf if endless else _count(value, "node_limit", 0)


def _techniques(value: Any, name: str, family: tuple[str, ...]) -> Techniques:
    if isinstance(value, bool):
        value = "auto" if value else "none"
    if isinstance(value, str):
        if value in ("auto", "all", "none"):
            return Techniques(frozenset(() if value == "none" else family), forced=value == "all")
        value = [word.strip() for word in value.split(",")]
    if not isinstance(value, Iterable):
        raise InputError(f"{name} is {value!r}, but must be True, False or names from {family}")
    words = list(value)
    if words and all(isinstance(word, str) and word.startswith("-") for word in words):
        dropped = {validation.choice(word[1:], name, family) for word in words}
        return Techniques(frozenset(family) - dropped)
    return Techniques(frozenset(validation.choice(word, name, family) for word in words), True)


def _callback(value: Any) -> Any:
    if not callable(value):
        raise InputError(f"callback is {value!r}, which cannot be called")
    return value


def _client(value: Any) -> Any:
    if not hasattr(value, "submit") or not hasattr(value, "scheduler_info"):
        raise InputError(f"client must be a distributed.Client, not {type(value).__name__}")
    return value


def _path(value: Any, name: str) -> str:
    path = os.fsdecode(value) if isinstance(value, str | os.PathLike) else ""
    if not path or "\0" in path:
        raise InputError(f"{name} is {value!r}, but must be a path")
    return path


def _flag(value: Any) -> bool:
    if not isinstance(value, (int, Integral, np.bool_)) or value not in (False, True):
        raise InputError(f"disp is {value!r}, but must be True or False")
    return bool(value)


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


CHECKS: dict[str, Callable[[Any], Any]] = {
    "method": lambda value: validation.choice(value, "method", METHODS),
    "x0": lambda value: validation.vector(value, "x0"),
    "time_limit": lambda value: _amount(value, "time_limit"),
    "node_limit": _node_limit,
    "gap": lambda value: _amount(value, "gap"),
    "abs_gap": lambda value: _amount(value, "abs_gap"),
    "threads": lambda value: _count(value, "threads", 1),
    "callback": _callback,
    "disp": _flag,
    "log_file": lambda value: _path(value, "log_file"),
    "presolve": lambda value: _techniques(value, "presolve", REDUCTIONS),
    "cuts": lambda value: _techniques(value, "cuts", CUTS),
    "heuristics": lambda value: _techniques(value, "heuristics", HEURISTICS),
    "branching": lambda value: validation.choice(value, "branching", BRANCHING),
    "node_selection": lambda value: validation.choice(value, "node_selection", NODE_SELECTION),
    "explorer": lambda value: validation.choice(value, "explorer", EXPLORERS),
    "client": _client,
    "checkpoint": lambda value: _path(value, "checkpoint"),
    "checkpoint_every": lambda value: _amount(value, "checkpoint_every"),
    "_debug_solution": lambda value: validation.vector(value, "_debug_solution"),
}


def check_options(**given: Any) -> Options:
    """The options of a solve; one that is None takes its default."""
    for name in given.keys() - CHECKS.keys():
        known = ", ".join(key for key in CHECKS if not key.startswith("_"))
        raise InputError(f"unknown option {name!r}; the options are {known}")
    checked = {key.lstrip("_"): CHECKS[key](v) for key, v in given.items() if v is not None}
    if "threads" not in checked:
        checked["threads"] = usable_cores()
    options = Options(**checked)
    if (
        options.log_file
        and options.checkpoint
        and is_same_file(options.log_file, options.checkpoint)
    ):
        raise InputError(f"log_file and checkpoint are the same file, {options.log_file}")
    return options
