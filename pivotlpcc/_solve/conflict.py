"""Name a few constraints that conflict, where no Farkas vector can: a deletion filter.

A group of constraints is dropped for good if the rest is still proved infeasible (Chinneck and
Dravnieks, 1991). The groups are halved down to single constraints, for as long as the budget lasts.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.monitor import Monitor
from .._core.status import Status
from .._local.explain import NAMED, listing
from .._model.complementarity import Complementarity
from .._model.general import GeneralConstraints
from .._model.indicator import Indicators
from .._model.options import Options
from .._model.problem import Problem
from .._model.validation import label
from .._reformulate.standard import StandardForm
from .._search.node import MILLISECOND, Exploration
from .._search.subsearch import subsearch
from .._verify.logic import describe

LEAST_WORK = 300 * MILLISECOND  # the filter may also take as much as the search took


class Item(NamedTuple):
    kind: str
    at: int
    description: str


def conflict_sentence(problem: Problem, options: Options, monitor: Monitor) -> str:
    """For a problem that is known to be infeasible; empty if it would say nothing new."""
    has_names = problem.row_names is not None or problem.names is not None
    if not (problem._has_logic or problem.sos1 or (has_names and len(problem.complementarity))):
        return ""
    kept = _items(problem)
    spent, budget = Exploration(), max(LEAST_WORK, monitor.work)
    count = len(kept)
    for power in reversed(range(max(count // 2, 1).bit_length())):
        size, at = 2**power, 0
        while at < len(kept) and spent.work < budget and not monitor.stopped():
            rest = kept[:at] + kept[at + size :]
            form, work = StandardForm(_subproblem(problem, rest)).form, (budget - spent.work) / 4
            if subsearch(form, options, work, spent).status == Status.INFEASIBLE:
                kept = rest
            else:
                at += size
    if not kept or len(kept) == count > NAMED:
        return ""
    return f"Within the bounds, these conflict: {listing([item.description for item in kept])}."


def _items(problem: Problem) -> list[Item]:
    names, general = problem.names, problem.general_constraints
    G, H = problem.complementarity.G, problem.complementarity.H
    leading = [
        [j for M in (G, H) for j in M.indices[M.indptr[i] : M.indptr[i + 1]][:1]]
        for i in range(G.shape[0])
    ]
    described = {"row": [f"row {label(problem.row_names, i)}" for i in range(len(problem.row_lb))]}
    for kind, sets in (("pair", leading), ("SOS1 set", problem.sos1), ("SOS2 set", problem.sos2)):
        firsts = [" and ".join(label(names, j) for j in members[:2]) for members in sets]
        described[kind] = [
            f"{kind} {at}" + f" (with {first})" * bool(first) for at, first in enumerate(firsts)
        ]
    if problem.indicators:
        own = Indicators.of(problem.indicators).names
        described["indicator"] = [f"indicator {label(own, at)}" for at in range(len(own))]
    items = [Item(kind, *one) for kind, listed in described.items() for one in enumerate(listed)]
    for j in np.flatnonzero(problem._semi).tolist():
        items.append(Item("semi", j, f"the semi-continuous variable {label(names, j)}"))
    for k, function in enumerate(general.functions if general else ()):
        if function.result is not None:  # one without constrains nothing
            items.append(Item("general", k, describe(function.name, k)))
    for k, row in enumerate(general.rows, len(general.functions)) if general else ():
        items.append(Item("general", k, describe(row.name, k)))
    return items


def _subproblem(problem: Problem, items: list[Item]) -> Problem:
    """The problem with just these constraints, and no objective."""

    def kept(kind: str) -> list[int]:
        return [item.at for item in items if item.kind == kind]

    rows, at, pairs = kept("row"), kept("pair"), problem.complementarity
    indicators = kept("indicator")
    hull, semi = problem._with_intervals(), np.isin(np.arange(len(problem.c)), kept("semi"))
    return Problem(
        np.zeros(len(semi)),
        constraints=(problem.A[rows], problem.row_lb[rows], problem.row_ub[rows]),
        bounds=(np.where(semi, problem.lb, hull.lb), np.where(semi, problem.ub, hull.ub)),
        complementarity=Complementarity(
            pairs.G[at], pairs.g[at], pairs.H[at], pairs.h[at], pairs.G_ub[at]
        ),
        integrality=problem._integer + 2 * semi,
        sos1=[problem.sos1[k] for k in kept("SOS1 set")],
        sos2=[problem.sos2[k] for k in kept("SOS2 set")],
        indicators=Indicators.of(problem.indicators).only(indicators) if indicators else None,
        general_constraints=_only(problem.general_constraints, set(kept("general"))),
    )


def _only(general: GeneralConstraints | None, kept: set[int]) -> GeneralConstraints | None:
    if general is None or not kept:
        return None
    functions = (
        one if k in kept else replace(one, result=None) for k, one in enumerate(general.functions)
    )
    rows = (row for k, row in enumerate(general.rows, len(general.functions)) if k in kept)
    return GeneralConstraints(tuple(functions), tuple(rows))
