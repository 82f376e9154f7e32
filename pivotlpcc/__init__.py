"""Linear programs with complementarity constraints, solved without a big-M."""

from typing import Any

from ._model.bilevel import Bilevel
from ._model.complementarity import Complementarity
from ._model.errors import InputError
from ._model.lcp import LCP
from ._model.monitor import Progress
from ._model.problem import Problem
from ._model.result import Result, Status
from ._model.verification import Verification
from ._solve import solve, verify
from ._version import __version__


def __getattr__(name: str) -> Any:
    if name in ("read", "write"):
        from . import _formats

        return getattr(_formats, name)
    raise AttributeError(name)


__all__ = [
    "LCP",
    "Bilevel",
    "Complementarity",
    "InputError",
    "Problem",
    "Progress",
    "Result",
    "Status",
    "Verification",
    "__version__",
    "read",
    "solve",
    "verify",
    "write",
]
