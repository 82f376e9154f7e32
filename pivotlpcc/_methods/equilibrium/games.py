"""The LCP of a bimatrix game, ``w = [[0, A], [B, 0]] @ z - 1``, in any order and units."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._core.arrays import Mask, entry_rows, from_dense
from ..._core.monitor import Monitor
from .paths import LARGEST_TABLEAU, tableau_path
from .system import Answer, System


def first_player(system: System) -> Mask | None:
    """Its strategies, if this is a game with no negative cost and at most half of them zero."""
    M, n = system.M, system.n
    if n > LARGEST_TABLEAU or not (M.nnz and system.is_standard):
        return None
    if not system.q.max() < 0 < M.data.min():
        return None
    rivals = M.indices[: M.indptr[1]]  # of the first strategy
    player = np.isin(np.arange(n), M[rivals].indices)
    is_bipartite = (player[entry_rows(M)] != player[M.indices]).all()
    return player if is_bipartite and M.nnz >= player.sum() * (~player).sum() else None


def lemke_howson(system: System, player: Mask, monitor: Monitor) -> Answer | None:
    """The paths need positive costs. Adding the same to each row's keeps the equilibria."""
    if system.M.nnz == 2 * player.sum() * (~player).sum():
        return next(_equilibria(system, monitor), None)
    M = system.M.toarray()
    added = (M / -system.q[:, None]).max(axis=0)
    M += np.outer(-system.q, added) * np.not_equal.outer(player, player)
    for found in _equilibria(replace(system, M=from_dense(M)), monitor) if added.all() else ():
        if found.z is not None:
            # An equilibrium at which a player has no cost is no solution of the LCP.
            left = 1 - np.bincount(player, added * found.z)
            if left.min() > 0 and (answer := system.solution(found.z / left[player.astype(int)])):
                return answer
    return None


def _equilibria(system: System, monitor: Monitor) -> Iterator[Answer]:
    """Try the labels in turn, with a growing limit: the lengths of their paths differ widely."""
    n = system.n
    tries = (tableau_path(system, monitor, (50 + n) * (1 + k // 8), k % n) for k in range(n + 100))
    return filter(None, tries)
