"""The log of a solve: sentences on its stages, and a table of its progress."""

import math
from collections.abc import Callable

from .._core.monitor import Progress
from .._model.result import Result, percentage

WIDTHS = {"incumbent": 14, "bound": 14, "gap": 8, "nodes": 9, "open": 7, "time": 8}
PAUSE = 5.0  # seconds between the rows that tell of no new incumbent


def _aligned(cells: list[str], remark: str) -> str:
    columns = (cell.rjust(width) for cell, width in zip(cells, WIDTHS.values(), strict=True))
    return f"{' '.join(columns)}  {remark}".rstrip()


HEADER = _aligned(list(WIDTHS), "found by")


def row(state: Progress | Result, remark: str = "") -> str:
    fun, bound = ("-" if v is None else f"{v + 0.0:.8g}" for v in (state.fun, state.bound))
    gap = "-" if state.gap is None else percentage(state.gap)
    waiting = "-" if isinstance(state, Result) else str(state.open_nodes)
    return _aligned([fun, bound, gap, str(state.nodes), waiting, f"{state.time:.2f}s"], remark)


class Log:
    """A row for each incumbent, and few enough others that a day's search stays readable."""

    def __init__(self, write: Callable[[str], None], pause: float = PAUSE) -> None:
        self.write, self._pause = write, pause
        self.has_header = False
        self._fun: float | None = None
        self._due = pause

    def __call__(self, progress: Progress) -> None:
        is_better = progress.fun is not None and not (
            self._fun is not None and math.isclose(progress.fun, self._fun, rel_tol=1e-9)
        )
        if is_better or progress.time >= self._due:
            self._fun, self._due = progress.fun, progress.time + self._pause
            self._add(row(progress, progress.source or "" if is_better else ""))

    def finish(self, result: Result) -> None:
        self._add(row(result, result.status))

    def _add(self, line: str) -> None:
        if not self.has_header:
            self.has_header = True
            self.write(HEADER)
        self.write(line)
