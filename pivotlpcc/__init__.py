"""Linear programs with complementarity constraints, solved without a big-M."""

import typing as _typing

from ._version import __version__ as __version__

if _typing.TYPE_CHECKING:
    from ._public import *  # noqa: F403
else:
    # SciPy is slow to import, and modelling tools run ``pivotlpcc -v`` before each solve.
    def _load() -> dict[str, object]:
        from . import _public

        names = _public.__all__
        globals().update({name: getattr(_public, name) for name in names}, __all__=names)
        return globals()

    def __getattr__(name: str) -> object:
        if (name == "__all__" or not name.startswith("_")) and name in _load():
            return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(_load())
