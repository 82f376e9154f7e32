"""The public names, which the package loads when the first of them is used."""

from ._core.errors import InputError
from ._core.monitor import Progress
from ._core.status import Status
from ._formats import read, read_result, write
from ._model.bilevel import Bilevel, Follower
from ._model.complementarity import Complementarity
from ._model.indicator import Indicator
from ._model.lcp import LCP
from ._model.multipliers import Farkas, Multipliers
from ._model.piecewise import Piece, PiecewiseProblem
from ._model.problem import Problem
from ._model.result import FollowerResult, Result
from ._plot import plot
from ._solve import solve, verify
from ._verify.points import Verification
from ._version import __version__

__all__ = [
    "LCP",
    "Bilevel",
    "Complementarity",
    "Farkas",
    "Follower",
    "FollowerResult",
    "Indicator",
    "InputError",
    "Multipliers",
    "Piece",
    "PiecewiseProblem",
    "Problem",
    "Progress",
    "Result",
    "Status",
    "Verification",
    "__version__",
    "plot",
    "read",
    "read_result",
    "solve",
    "verify",
    "write",
]
