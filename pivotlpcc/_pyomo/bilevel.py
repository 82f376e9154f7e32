"""A Pyomo model, some of which belongs to a follower, as a Bilevel."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, cast

from pyomo.core import Block, Constraint, Objective, SOSConstraint, Var
from pyomo.core.base.component import ComponentBase
from pyomo.mpec import Complementarity as Condition

from .._core.errors import InputError
from .._model.bilevel import Bilevel, Follower
from .._model.result import Result
from .expressions import Columns, Polynomial, blaming
from .solver import Solver
from .translation import Translation, sense_of


def _members(given: Any, kind: type, argument: str) -> Iterator[Any]:
    """The single components of a kind in a component, a block, a slice or a list of these."""
    if not isinstance(given, ComponentBase):
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"{argument} holds {given!r}, which is not a Pyomo component")
        for item in given:
            yield from _members(item, kind, argument)
    elif given.ctype not in (kind, Block):
        found = f"{given.ctype.__name__} {given.name!r}"
        raise InputError(f"{argument} holds {found}, which is not a {kind.__name__} or a Block")
    elif given.is_indexed():
        yield from _members(given.values(), kind, argument)
    elif given.ctype is kind:
        yield given
    else:
        if kind is Constraint:
            for part in given.component_data_objects((Condition, SOSConstraint), active=True):
                raise InputError(f"{argument} holds {part.name!r}, but a follower must be convex")
        yield from given.component_data_objects(kind, descend_into=True)


def _follower_rows(translation: Translation, given: Any, argument: str) -> list[int]:
    numbers = {id(constraint): at for at, constraint in enumerate(translation.constraints)}
    rows = []
    for constraint in _members(given, Constraint, argument):
        if id(constraint) in numbers:
            rows.append(numbers[id(constraint)])
        elif id(constraint) in translation.nonlinear:
            raise InputError(f"{argument} holds {constraint.name!r}, which is not linear")
        elif constraint.active:
            raise InputError(
                f"{argument} holds {constraint.name!r}, "
                "which is in another model or in a deactivated block"
            )
    return list(dict.fromkeys(rows))


def _follower_columns(
    translation: Translation, given: Any, argument: str, relax: bool
) -> list[int]:
    columns = []
    for variable in _members(given, Var, argument):
        if variable.model() is not translation.model.model():
            raise InputError(f"{argument} holds {variable.name!r} of another model")
        if variable.fixed:
            continue
        if variable.is_integer() and not relax:
            raise InputError(
                f"the follower's variable {variable.name!r} is integer; "
                "pass relax_follower=True to make it continuous"
            )
        columns.append(translation.columns.number(variable))
    return list(dict.fromkeys(columns))


def _single_objective(given: Any) -> Any:
    """The objective component, or None if the follower's objective is a bare expression."""
    if given.is_indexed() if isinstance(given, ComponentBase) else isinstance(given, Iterable):
        raise InputError(
            "follower_objective is indexed or a list; pass one member, a sum with a "
            "follower_sense, or a block for each follower as followers"
        )
    return given if getattr(given, "ctype", None) is Objective else None


def _check_minimised(expression: Any, translation: Translation, follower: list[int]) -> None:
    """Refuse to minimise, unasked, an expression that contains an objective which is maximised.

    Terms are compared by their signs: a sum may weight its objectives, or hold just their ``expr``.
    """
    columns = Columns()
    own = {columns.number(translation.columns.variables[at]) for at in follower}
    given = columns.polynomial(expression, quadratic=True).signs(own)
    for other in translation.model.component_data_objects(Objective):
        signs = set()
        if other is not translation.objective and sense_of(other) == "max":
            with suppress(InputError), blaming("objective", other):
                signs = columns.polynomial(other.expr, quadratic=True).signs(own)
        if signs and signs <= given:
            raise InputError(
                f"follower_objective is an expression with the terms of {other.name!r}, which is "
                "maximised; pass follower_sense='max' or 'min'"
            )


class Marked(NamedTuple):
    """The components of one follower. ``label`` is the argument that gave them, if only one did."""

    variables: Any
    constraints: Any
    objective: Any  # the component, or None for a bare expression
    expression: Any
    sense: str | None
    label: str = ""

    def read(
        self, translation: Translation, relax: bool
    ) -> tuple[list[int], list[int], Polynomial, str]:
        rows = _follower_rows(translation, self.constraints, self.label or "follower_constraints")
        columns = _follower_columns(
            translation, self.variables, self.label or "follower_variables", relax
        )
        with blaming("objective" if self.label else "follower_objective", self.objective):
            cost = translation.columns.polynomial(self.expression, quadratic=True)
        if self.sense is None and self.objective is None:
            _check_minimised(self.expression, translation, columns)
        own = "min" if self.objective is None else sense_of(self.objective)
        return columns, rows, cost, own if self.sense is None else self.sense


def _marked_blocks(given: Any) -> Iterator[Marked]:
    """Each block is a follower, with its one objective, or its one active objective."""
    if isinstance(given, Iterable) and not isinstance(given, ComponentBase | str):
        for item in given:
            yield from _marked_blocks(item)
    elif getattr(given, "ctype", None) is not Block:
        raise InputError(f"followers holds {getattr(given, 'name', given)!r}, which is not a Block")
    elif given.is_indexed():
        yield from _marked_blocks(given.values())
    else:
        found = list(given.component_data_objects(Objective, descend_into=True))
        if len(found := [one for one in found if one.active] or found) != 1:
            raise InputError(
                f"followers holds {given.name!r}, which has {len(found)} objectives, not one"
            )
        yield Marked(given, given, found[0], found[0].expr, None, "followers")


def _marked(
    followers: Any, variables: Any, constraints: Any, objective: Any, sense: Any
) -> list[Marked]:
    named = {
        "variables": variables,
        "constraints": constraints,
        "objective": objective,
        "sense": sense,
    }
    given = [name for name, value in named.items() if value is not None]
    if followers is not None and given:
        raise InputError(f"followers cannot be given beside follower_{given[0]}")
    if followers is not None:
        return list(_marked_blocks(followers))
    for name in (name for name in list(named)[:3] if name not in given):
        raise InputError(f"follower_{name} is missing; give it, or a list of followers")
    component = _single_objective(objective)
    return [
        Marked(
            variables,
            constraints,
            component,
            objective if component is None else component.expr,
            sense,
        )
    ]


def _dual_variables(translation: Translation, duals: Any) -> dict[int, int]:
    """An indexed constraint goes with a variable that has the same indices."""
    if not isinstance(duals, Mapping):
        raise InputError(f"duals must be a dict, not {type(duals).__name__}")
    found, numbers = {}, {id(row): at for at, row in enumerate(translation.constraints)}
    for key, value in duals.items():
        if (getattr(key, "ctype", None), getattr(value, "ctype", None)) != (Constraint, Var):
            raise InputError("duals must map constraints to variables")
        if key.is_indexed() != value.is_indexed() or (
            key.is_indexed() and any(at not in value for at in key)
        ):
            raise InputError(f"duals maps {key.name!r} to {value.name!r}, which has other indices")
        for row, variable in (
            [(key[at], value[at]) for at in key] if key.is_indexed() else [(key, value)]
        ):
            if id(row) not in numbers or variable.model() is not translation.model.model():
                raise InputError(
                    f"duals holds {row.name!r}, which is not active, or a part of another model"
                )
            found[numbers[id(row)]] = translation.columns.number(variable)
    return found


def solve_bilevel(
    model: Any,
    *,
    follower_variables: Any = None,
    follower_constraints: Any = None,
    follower_objective: Any = None,
    follower_sense: str | None = None,
    followers: Any = None,
    duals: Any = None,
    relax_follower: bool = False,
    **options: Any,
) -> Result:
    """Solve a model in which some variables must be optimal for a follower, and load the values.

    All that is not named here is the leader's. An import suffix ``dual`` receives the followers'
    duals.

    :param follower_variables: variables, blocks or slices, or a list of them.
    :param follower_constraints: constraints, blocks or slices, or a list of them.
    :param follower_objective: an ``Objective``, active or not, or an expression. It may multiply
        the leader's variables by the follower's.
    :param follower_sense: ``"min"`` or ``"max"``. The default is the sense of the ``Objective``,
        and ``"min"`` for an expression, unless that contains an objective that is maximised.
    :param followers: in place of those four, blocks or a list of them. Each is a follower, and
        holds its variables, its constraints and its objective.
    :param duals: ``{constraint: variable}``, single or indexed alike. The leader's variable equals
        the dual of the follower's constraint.
    :param relax_follower: make the follower's integer variables continuous, not refuse them.
    :param options: keywords of :meth:`Solver.solve`, and options of :func:`pivotlpcc.solve`.
    """
    marked = _marked(
        followers, follower_variables, follower_constraints, follower_objective, follower_sense
    )
    translation = Translation(model, skipped_objectives=[one.objective for one in marked])
    parts = [one.read(translation, relax_follower) for one in marked]
    named = _dual_variables(translation, {} if duals is None else duals)
    problem = translation.problem(relaxed=[j for columns, *_ in parts for j in columns])
    n = len(problem.c)
    listed = [
        Follower(own, rows, cost.gradient(n), cost.hessian(n), sense)
        for own, rows, cost, sense in parts
    ]
    given = {"followers": listed} if followers is not None else listed[0]._keywords()
    translation.bilevel = Bilevel(problem, dual_variables=named, **given)
    solver = Solver()
    solver.solve(translation, **options)
    result = cast(Result, solver.result)
    if result.followers is not None:
        found = zip(result.followers, parts, strict=True)
        result.followers = [one._replace(fun=one.fun + part[2].constant) for one, part in found]
        result.follower_fun = None if len(parts) > 1 else result.followers[0].fun
    return result
