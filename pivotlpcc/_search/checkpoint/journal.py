"""All that one solve has to save: its incumbent, and each search that it has run."""

import logging
import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..._core.arrays import Vector
from ..._core.atomic import as_path
from ..._core.errors import InputError
from ..._core.form import Form
from ..._core.monitor import Progress
from ..._model.options import Options
from ..._model.piecewise import PiecewiseProblem
from ..._version import __version__
from ..driver import Driver
from ..node import MILLISECOND
from .file import Arrays, groups, nested, read_arrays, write_arrays
from .fingerprint import fingerprint, first_epigraph_keys
from .state import Saved

WORTH_SAVING = 20 * MILLISECOND  # a search that ended sooner is simply run again
SAME_STATE = ("0.1.0",)  # the earlier releases whose cuts, warm starts and notes still serve

log = logging.getLogger("pivotlpcc")


class Journal:
    """A solve repeats itself, so a resumed one meets the same searches and finds them by key.

    A search that it does not meet, as when it is presolved with other options, costs its tree but
    nothing else: the incumbent and bound are also kept in the user's terms.
    """

    def __init__(self, problem: Any, options: Options, sign: float) -> None:
        self.path = as_path(options.checkpoint, "checkpoint").absolute()
        self.x: Vector | None = None
        self.value, self.bound = math.inf, -math.inf  # of the minimisation
        self.notes: dict[str, Arrays] = {}  # the state of each loop around searches
        self.failure = ""  # why the latest save failed
        self._options, self._sign = options, sign
        # The first digest leaves out the terms of a PiecewiseProblem. Not every file has both.
        self._digests = {"problem": fingerprint(problem, public=True)}
        if isinstance(problem, PiecewiseProblem):
            self._digests["terms"] = fingerprint(problem.terms, public=True)
        self._is_resumed = self._is_restarted = self._has_dropped = False
        self._waiting: dict[str, Saved] = {}  # read from the file, and not yet met
        self._ended: dict[str, Arrays] = {}
        self._active: tuple[str, Driver] | None = None
        self._saved_at = time.monotonic()
        if os.path.exists(self.path):
            self._load(read_arrays(self.path), problem)
        else:
            write_arrays(self.path, self._arrays())  # a bad path is refused now, not in an hour

    def rekey(self, form: Form, model: PiecewiseProblem, gap: float) -> None:
        """File a tree that was saved without its form under the key of this epigraph form."""
        if form.Q is not None and any(saved.form is None for saved in self._waiting.values()):
            keys = first_epigraph_keys(form, model, None if gap == self._options.gap else gap)
            if old := next(filter(self._waiting.__contains__, keys), None):
                self._waiting[self._key(form, gap)] = self._waiting.pop(old)

    def has_tree(self, origin: Form, gap: float) -> bool:
        """Whether a search of exactly this form waits to be resumed."""
        return bool(self._waiting) and self._key(origin, gap) in self._waiting

    def recall(self, origin: Form, gap: float) -> Saved | None:
        """The saved search of this form, with its cuts, if it can go on."""
        key = self._key(origin, gap)
        saved = self._waiting.get(key)
        if self._active or saved is None or saved.form is None or not saved.serves(math.inf, gap):
            return None
        self._is_resumed = True
        return self._waiting.pop(key)

    @contextmanager
    def following(self, driver: Driver, origin: Form) -> Iterator[None]:
        """Restore the driver's search if it is saved, and include it in every save."""
        if self._active is not None:  # a search within a search is part of the outer one's work
            yield
            return
        search, gap = driver.search, driver.options.gap
        key = self._key(origin, gap)
        saved = self._waiting.pop(key, None)
        if saved is not None and saved.serves(search.value, gap) and saved.fits(origin):
            saved.strip()  # the driver's factory is not the saved one
            saved.restore(search)
            self._is_resumed = True
        elif saved is not None:
            self._has_dropped = True
        self._ended.pop(key, None)
        self._active = (key, driver)
        try:
            yield
            self._is_restarted |= search.is_open(gap)
            if search.is_open(gap) or search.work >= WORTH_SAVING:
                self._ended[key] = self._encode_active()
        finally:
            self._active = None

    def conclude(self, is_over: bool) -> bool:
        """Whether the file had a tree that this run could not carry on. If over, it is dropped."""
        unmet = any(saved.search.is_open(saved.gap) for saved in self._waiting.values())
        passed = is_over or (self._is_restarted and not self._is_resumed)
        if is_over:
            self._waiting.clear()
        return self._has_dropped or (unmet and passed)

    def listen(self, progress: Progress) -> None:
        """Note the progress, and save when it is time. Reports come only between tasks."""
        self.note(progress.x, progress.fun, progress.bound)
        if time.monotonic() >= self._saved_at + self._options.checkpoint_every:
            self.save()

    def note(self, x: Vector | None, fun: float | None, bound: float | None) -> None:
        if x is not None and fun is not None and self._sign * fun < self.value:
            self.x, self.value = x, self._sign * fun
        if bound is not None:
            self.bound = max(self.bound, self._sign * bound)

    def save(self) -> None:
        """Write the file. If that fails, the old file stays and the search goes on."""
        try:
            write_arrays(self.path, self._arrays())
            self.failure = ""
        except (InputError, MemoryError) as error:
            failure = f"The checkpoint was not saved: {str(error) or 'out of memory'}."
            if failure != self.failure:
                log.warning("%s", failure)
            self.failure = failure
        self._saved_at = time.monotonic()

    def _key(self, origin: Form, gap: float) -> str:
        """A gap other than the solve's is part of it: a block is first searched for any point."""
        return fingerprint((origin, None, None if gap == self._options.gap else gap))

    def _encode_active(self) -> Arrays:
        assert self._active is not None
        driver = self._active[1]
        return Saved.of(driver.search, driver.options.gap, driver.cache.factory).encode()

    def _arrays(self) -> Arrays:
        head = {"release": __version__, "value": self.value} | self._digests
        head |= {"bound": self.bound} | ({} if self.x is None else {"x": self.x})
        searches = {key: saved.encode() for key, saved in self._waiting.items()} | self._ended
        if self._active is not None:
            searches[self._active[0]] = self._encode_active()
        arrays = nested("solve", head)
        for kind, entries in (("searches", searches), ("notes", self.notes)):
            for key, entry in entries.items():
                arrays |= nested(f"{kind}/{key}", entry)
        return arrays

    def _load(self, arrays: Arrays, problem: Any) -> None:
        parts = groups(arrays)
        try:
            head = parts["solve"]
            digest, release = str(head["problem"]), str(head["release"])
            self.value, self.bound = float(head["value"]), float(head["bound"])
            self.x = head["x"].astype(float) if "x" in head else None
            searches = groups(parts.get("searches", {}))
            self._waiting = {key: Saved.decode(entry) for key, entry in searches.items()}
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{self.path}: the checkpoint is damaged: {error}") from error
        terms = self._digests.get("terms")
        if digest != self._digests["problem"] or not self._has_terms(head, terms, problem):
            raise InputError(f"{self.path}: the checkpoint belongs to another problem")
        if release in (__version__, *SAME_STATE):
            self.notes = groups(parts.get("notes", {}))
        else:
            for saved in self._waiting.values():
                saved.strip()

    def _has_terms(self, head: Arrays, terms: str | None, problem: Any) -> bool:
        """Without a digest of the terms, the incumbent's value must tell.

        That is no proof, so the bound is taken only from a tree that is met.
        """
        if terms is None or "terms" in head:
            return str(head.get("terms")) == str(terms)
        self.bound = -math.inf
        value = self.value if self.x is None else self._sign * problem.objective(self.x)
        return math.isclose(value, self.value, rel_tol=1e-6, abs_tol=1e-6)
