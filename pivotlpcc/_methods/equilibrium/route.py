"""The order in which the methods are tried. Each answer is checked; a failure proves nothing."""

from collections.abc import Callable, Iterator

import numpy as np

from ..._core.arrays import Indices, Vector
from ..._core.monitor import Monitor, Stopped
from .block_pivots import block_pivots
from .games import first_player, lemke_howson
from .interior import interior_guesses
from .paths import (
    LARGEST_TABLEAU,
    SparsePaths,
    longest_path,
    proximal_paths,
    tableau_path,
)
from .system import Answer, Basis, System

SMALL = 200  # variables; up to here a whole path costs less than a few factorisations
DENSE_SHARE = 0.04  # of the entries; from here the factors are about as full as a tableau
SHORT_PATH = 3e7  # variables times entries; up to here a path beats the interior-point method
COLD_PATIENCE, WARM_PATIENCE = 6, 12  # block pivots in a row that gain little
WARM_PATH = 500  # pivots


def solve_system(
    system: System, start: Vector | None, monitor: Monitor, restarts: bool = True
) -> Answer | None:
    """A solution or a proof that there is none, if pivoting finds one. It raises ``Stopped``."""
    if not ((system.lb <= system.ub) & (system.lb < np.inf) & (system.ub > -np.inf)).all():
        return None
    if start is not None and (found := system.solution(start)):
        return found
    if status := monitor.stopped():
        raise Stopped(status)
    if start is None and _suits_tableau(system):
        if (player := first_player(system)) is not None:
            return lemke_howson(system, player, monitor)
        if (found := tableau_path(system, monitor, longest_path(system))) or not restarts:
            return found
    z = system.clipped(np.zeros(system.n) if start is None else start)
    route = _Route(monitor, start is not None, restarts)
    unfixed = np.flatnonzero(system.lb < system.ub)
    return _by_blocks(system, [unfixed] if len(unfixed) else [], z, z, route.solve)


def _suits_tableau(system: System) -> bool:
    n = system.n
    is_dense = n <= LARGEST_TABLEAU and system.M.nnz >= DENSE_SHARE * n**2
    return (n <= SMALL or is_dense) and system.is_standard


def _by_blocks(
    system: System,
    blocks: list[Indices],
    start: Vector,
    rest: Vector,
    solve: Callable[[System, Vector], Answer | None],
) -> Answer | None:
    """Solve each block from its part of ``start``. The other variables stay as in ``rest``."""
    z = rest.copy()
    for block in blocks:
        found = solve(system.restricted(block, z), start[block])
        if found is None:
            return None
        if found.z is None:
            farkas = np.zeros(system.n)
            farkas[block] = found.farkas
            return Answer(farkas=farkas)
        z[block] = found.z
    return Answer(z)


class _Route:
    """The methods for a system with no fixed variable, from a start within its bounds."""

    def __init__(self, monitor: Monitor, is_warm: bool, restarts: bool) -> None:
        self._monitor, self._is_warm, self._restarts = monitor, is_warm, restarts

    def solve(self, system: System, start: Vector) -> Answer | None:
        """By forward substitution if there are stages, and else all at once."""
        stages = system.stages(SMALL // 2) if system.n > SMALL else []
        if stages and 2 * max(map(len, stages)) <= system.n:
            found = _by_blocks(system, stages, start, start, self._solve_scaled)
            # A stage with no solution may have one after another solution of the earlier ones.
            if found and found.z is not None:
                return found
        return self._solve_scaled(system, start)

    def _solve_scaled(self, system: System, start: Vector) -> Answer | None:
        scaled, columns = system.scaled()
        found = (self._solve_large if system.n > SMALL else self._solve)(scaled, start * columns)
        if found is None:
            return None
        if found.farkas is not None:
            return Answer(farkas=found.farkas * scaled.row_scales / system.row_scales)
        return None if found.z is None else Answer(found.z / columns)

    def _solve_large(self, system: System, start: Vector) -> Answer | None:
        """Block pivots on the whole, and the other methods on the blocks that those leave."""
        patience = WARM_PATIENCE if self._is_warm else COLD_PATIENCE
        z = block_pivots(system, system.basis_near(start), patience, self._monitor)
        if not (violated := system.violated(z)).any():
            return Answer(z)
        # The wild values of a failed block must not widen the tolerance of the others.
        failed = np.concatenate(system.blocks(violated, system.n))
        z[failed] = start[failed]
        violated |= system.violated(z)
        return _by_blocks(system, system.blocks(violated, SMALL // 2), start, z, self._solve)

    def _solve(self, system: System, start: Vector) -> Answer | None:
        paths, origin = SparsePaths(system, self._monitor), system.clipped(np.zeros(system.n))
        if found := next(filter(None, self._tries(system, paths, start, origin)), None):
            return found
        if len(blocks := system.blocks(np.ones(system.n, bool))) > 1:
            return _by_blocks(system, blocks, start, start, self._solve)
        return next(filter(None, paths.restarts(origin)), None) if self._restarts else None

    def _tries(
        self, system: System, paths: SparsePaths, start: Vector, origin: Vector
    ) -> Iterator[Answer | None]:
        monitor, longest = self._monitor, longest_path(system)
        if self._is_warm:  # a pivot takes time in proportion to n, so only a short path pays
            limit = longest if system.n <= SMALL else WARM_PATH
            yield proximal_paths(system, start, limit, monitor)
            yield paths.follow(system.basis_near(start), limit)
        if (player := first_player(system)) is not None:
            yield lemke_howson(system, player, monitor)
        cold = Basis(origin, np.zeros(system.n, bool))
        is_short = system.n <= SMALL or system.n * system.M.nnz <= SHORT_PATH
        if is_short:
            yield paths.follow(cold, longest)
        if system.n > SMALL:
            yield from self._from_interior(system, paths)
        if not is_short:
            yield paths.follow(cold, longest)

    def _from_interior(self, system: System, paths: SparsePaths) -> Iterator[Answer | None]:
        guess, basic = None, np.zeros(system.n, bool)
        for guess in interior_guesses(system, self._monitor):
            self._monitor.pivots += int((guess.basic != basic).sum())
            basic = guess.basic
            for shifted in (False, True):
                yield system.solution(block_pivots(system, guess, 1, self._monitor, shifted))
        if guess is not None:
            yield paths.follow(guess, longest_path(system))
