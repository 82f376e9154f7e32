"""Small random models with every construct, as plain data, and their answers by enumeration.

Nothing here comes from the solver. A model reaches it as the text of an LP file, or as arguments.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from pivotlpcc import Indicator, Problem

from .enumeration import solve_lp

INF = math.inf
DOMAINS = [(0, 4), (-3, 5), (-4, 0), (1, 6), (-2, 2), (-5, 3)]
OPEN_DOMAINS = [(0, INF), (-INF, INF), (-INF, 2)]
SEMIS = [(2, 5), (1, 1), (3, 7), (-4, -2), (0, 3), (-1, 2)]
PLAIN = ("sos1", "sos2", "indicator", "semi")
GENERAL = ("max", "min", "abs", "and", "or", "pwl", "pwlobj")


@dataclass
class Model:
    """Each construct is a tuple that starts with its kind."""

    sense: str
    c: list
    domains: list
    integer: list
    rows: list = field(default_factory=list)  # (coefficients, lower, upper)
    constructs: list = field(default_factory=list)

    def of(self, *kinds):
        return [one for one in self.constructs if one[0] in kinds]


def random_model(rng, kinds=PLAIN + GENERAL, *, size=4, count=3, bounded=False):
    """``size`` variables that are mostly continuous, and then three binary ones."""
    domains = [rng.choice(DOMAINS + OPEN_DOMAINS * (not bounded)) for _ in range(size)]
    c = [rng.randint(-3, 3) for _ in range(size + 3)]
    model = Model(rng.choice(["min", "max"]), c, domains + [(0, 1)] * 3, [0] * size + [1] * 3)
    model.rows = [_row(rng, size + 3) for _ in range(rng.randint(0, 2))]
    for _ in range(rng.randint(1, count)):
        kind, chosen = rng.choice(kinds), rng.sample(range(size), size)
        if not any(one[1] == chosen[0] for one in model.of(kind) if kind in ("semi", "pwlobj")):
            model.constructs.append((kind, *_details(rng, model, kind, chosen, bounded)))
    return model


def _row(rng, n):
    a, side = [rng.choice([0, 0, 1, -1, 2, -3]) for _ in range(n)], rng.randint(-3, 6)
    return a, *rng.choice([(-INF, side), (-INF, side), (-side, INF), (side, side)])


def _details(rng, model, kind, chosen, bounded):
    j, bits = chosen[0], rng.sample(range(len(chosen), len(model.c)), 3)
    if kind in ("sos1", "sos2"):
        return (chosen[: rng.randint(2, len(chosen))],)
    if kind == "indicator":
        return bits[0], rng.randint(0, 1), _row(rng, len(model.c))
    if kind == "semi":
        model.integer[j] = rng.randint(0, 1)
        model.domains[j] = rng.choice(SEMIS + [(2, INF)] * (not bounded and not model.integer[j]))
        return (j,)
    if kind in ("max", "min"):
        return j, chosen[1 : rng.randint(2, len(chosen))], rng.choice([None, rng.randint(-2, 3)])
    if kind in ("and", "or"):
        return bits[0], bits[1 : rng.randint(2, 3)], None
    if kind == "abs":
        return j, chosen[1:2], None
    xs = sorted(rng.sample(range(-4, 6), rng.randint(2, 4)))
    xs = sorted(xs + [x for x in xs[1:-1] if rng.randint(0, 1)])  # jumps
    if kind == "pwlobj":
        model.c[j] = 0
    return j, chosen[1], [(x, rng.randint(-4, 5)) for x in xs]


def _disjunctions(model, unit):
    """For each construct and integer its alternatives, each a list of (row, lower, upper)."""
    costs = iter(unit[len(model.c) :])
    for kind, first, *more in model.constructs:
        if kind in ("sos1", "sos2"):
            free = [first[at : at + int(kind[3])] for at in range(len(first))]
            yield [[(unit[j], 0, 0) for j in first if j not in allowed] for allowed in free]
        elif kind == "indicator":
            value, (a, *sides) = more
            row = (np.array(a) @ unit[: len(a)], *sides)
            yield [[(unit[first], value, value), row], [(unit[first], 1 - value, 1 - value)]]
        elif kind == "semi":
            yield [[(unit[first], 0, 0)], [(unit[first], *model.domains[first])]]
        elif kind == "pwl":
            yield list(_segments(unit[more[0]], unit[first], more[1]))
        elif kind == "pwlobj":
            yield list(_segments(unit[first], next(costs), more[1]))
        else:
            yield _extreme(kind, unit[first], list(unit[more[0]]), more[1])
    for j in np.flatnonzero(model.integer):
        low, high = model.domains[j]
        yield [[(unit[j], k, k)] for k in range(min(low, 0), max(high, 0) + 1)]


def _extreme(kind, result, operands, constant):
    sign = -1 if kind in ("min", "and") else 1
    terms = [(row, 0) for row in operands + [-operands[0]] * (kind == "abs")]
    terms += [] if constant is None else [(0 * result, constant)]
    beyond = [(sign * (result - row), sign * level, INF) for row, level in terms]
    return [[*beyond, (result - row, level, level)] for row, level in terms]


def _segments(x, y, points):
    for at, ((x0, y0), (x1, y1)) in enumerate(pairwise(points)):
        if x0 < x1:
            level = (x1 - x0) * y0 - (y1 - y0) * x0
            span = x0 if at else -INF, x1 if at < len(points) - 2 else INF
            yield [((x1 - x0) * y - (y1 - y0) * x, level, level), (x, *span)]


def answer(model):
    """The status and the optimal value."""
    n, extra, sign = len(model.c), len(model.of("pwlobj")), 1 if model.sense == "min" else -1
    unit, c = np.eye(n + extra), sign * np.array(model.c + [1] * extra, float)
    semis = {j for _, j in model.of("semi")}
    rows = [(unit[j], *ends) for j, ends in enumerate(model.domains) if j not in semis]
    rows += [(np.array(a) @ unit[:n], *sides) for a, *sides in model.rows]

    def least(rows, left, best):
        value = solve_lp(c, *(np.array(part, float) for part in zip(*rows, strict=True)))[0]
        if value >= best or not left:
            return min(value, best)
        for alternative in left[0]:
            best = least(rows + alternative, left[1:], best)
        return best

    best = least(rows, list(_disjunctions(model, unit)), INF)
    return {INF: ("infeasible", None), -INF: ("unbounded", None)}.get(
        best, ("optimal", sign * best)
    )


def in_other_units(model, rng, spread=3):
    """The same model with its rows and continuous variables scaled by powers of ten."""
    common = 10.0 ** rng.randint(-spread, spread)
    units = [1 if whole else 10.0 ** rng.randint(-spread, spread) for whole in model.integer]
    for _, j, operands, _ in model.of("max", "min", "abs"):  # these must share a unit
        if any(model.integer[k] for k in (j, *operands)):
            common = 1
    for _, j, operands, _ in model.of("max", "min", "abs"):
        for k in (j, *operands):
            units[k] = common

    def row(a, lower, upper):
        scale = 10.0 ** rng.randint(-spread, spread)
        return [scale * v / u for v, u in zip(a, units, strict=True)], scale * lower, scale * upper

    def construct(kind, j, *more):
        if kind == "indicator":
            more = more[0], row(*more[1])
        elif kind in ("max", "min") and more[1] is not None:
            more = more[0], more[1] * units[j]
        elif kind in ("pwl", "pwlobj"):
            ux, uy = (units[more[0]], units[j]) if kind == "pwl" else (units[j], 1)
            more = more[0], [(x * ux, y * uy) for x, y in more[1]]
        return kind, j, *more

    return replace(
        model,
        c=[v / u for v, u in zip(model.c, units, strict=True)],
        domains=[(u * low, u * high) for (low, high), u in zip(model.domains, units, strict=True)],
        rows=[row(*one) for one in model.rows],
        constructs=[construct(*one) for one in model.constructs],
    )


def as_problem(model):
    """From the constructor, which takes all but the general constraints."""
    assert not model.of(*GENERAL)
    semis = np.isin(range(len(model.c)), [j for _, j in model.of("semi")])
    return Problem(
        model.c,
        constraints=[([a], low, high) for a, low, high in model.rows],
        bounds=tuple(np.transpose(model.domains)),
        integrality=model.integer + 2 * semis,
        sense=model.sense,
        sos1=[members for _, members in model.of("sos1")],
        sos2=[members for _, members in model.of("sos2")],
        indicators=[
            Indicator(j, v, ([a], *sides)) for _, j, v, (a, *sides) in model.of("indicator")
        ],
    )


def as_lp_text(model):
    """In Gurobi's dialect."""

    def terms(a):
        return " ".join(f"{value:+} x{j}" for j, value in enumerate(a))

    def row(a, low, high):
        side = f"= {low}" if low == high else f"<= {high}" if low == -INF else f">= {low}"
        return f"{terms(a)} {side}"

    def points(listed):
        return " ".join(f"({x}, {y})" for x, y in listed)

    lines = [model.sense, terms(model.c), "Subject To", *(row(*one) for one in model.rows)]
    lines += [f"x{j} = {value} -> {row(*one)}" for _, j, value, one in model.of("indicator")]
    lines += [
        "Bounds",
        *(f"{low} <= x{j} <= {high}" for j, (low, high) in enumerate(model.domains)),
    ]
    lines += ["Generals", *(f" x{j}" for j in np.flatnonzero(model.integer))]
    lines += ["Semi-continuous", *(f" x{j}" for _, j in model.of("semi")), "SOS"]
    for kind, members in model.of("sos1", "sos2"):
        weighted = sorted(f"x{j}:{weight}" for weight, j in enumerate(members))
        lines.append(f"S{kind[3]}:: {' '.join(weighted)}")
    lines += ["PWLObj", *(f"x{j}: {points(listed)}" for _, j, _, listed in model.of("pwlobj"))]
    lines += ["General Constraints"]
    lines += [f"x{y} = PWL ( x{x} ) : {points(listed)}" for _, y, x, listed in model.of("pwl")]
    for kind, j, operands, constant in model.of("max", "min", "abs", "and", "or"):
        words = [f"x{k}" for k in operands] + ([] if constant is None else [str(constant)])
        lines.append(f"x{j} = {kind.upper()} ( {' , '.join(words)} )")
    return "\n".join([*lines, "End", ""])
