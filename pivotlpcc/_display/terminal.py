"""On a terminal, one live row below the log takes the place of the periodic ones."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from rich.console import Console
from rich.live import Live
from rich.text import Text

from .._core.monitor import Monitor, Progress
from .log import HEADER, Log, row

REFRESHES = 8  # in a second
SPINNER = "-\\|/"


class LiveLog(Log):
    """rich redraws the live row from its own thread, so the clock runs between reports."""

    def __init__(self, console: Console, monitor: Monitor) -> None:
        super().__init__(lambda line: console.print(Text(line), soft_wrap=True), math.inf)
        self._monitor = monitor
        self._latest = Progress(None, None, None, 0, 0, 0.0)

    def __call__(self, progress: Progress) -> None:
        self._latest = progress
        super().__call__(progress)

    def __rich__(self) -> Text:
        monitor = self._monitor
        now = replace(self._latest, nodes=monitor.nodes, time=monitor.elapsed())
        turn = SPINNER[int(now.time * REFRESHES) % len(SPINNER)]
        line = row(now, "stopping" if monitor.interrupted else turn)
        return Text(line if self.has_header else f"{HEADER}\n{line}", no_wrap=True, overflow="crop")


@contextmanager
def live_log(monitor: Monitor) -> Iterator[Log]:
    console = Console(file=sys.stdout)
    log = LiveLog(console, monitor)
    with Live(log, console=console, refresh_per_second=REFRESHES, transient=True):
        yield log
