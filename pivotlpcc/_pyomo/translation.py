"""A Pyomo model as a Problem. The model is only read."""

from collections.abc import Container, Iterator, Sequence
from math import inf
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, Objective, SOSConstraint, Suffix, maximize, value
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.mpec import Complementarity as Condition

from .._core.errors import InputError
from .._core.status import Status
from .._formats.assembly import in_order
from .._model.bilevel import Bilevel
from .._model.complementarity import Complementarity
from .._model.general import GeneralConstraints, Row
from .._model.problem import Problem
from .._model.result import Result
from .conditions import Pair, fixed_members, read_condition
from .expressions import Columns, Nonlinear, Polynomial, blaming, domain, limit, stacked
from .products import Products, Signs, read_products, restate

# The constraints by which Pyomo's transformations restate a condition, within its own block.
RESTATEMENTS = ("c", "ve", "bc", "e")


def sense_of(objective: Any) -> str:
    return "max" if objective.sense == maximize else "min"


def _awaits_a_solver(block: Any) -> bool:
    """Whether mpec.nl or mpec.standard_form made this block of a condition.

    They leave the complementarity itself in a mark on a constraint, so the rows of such a block
    alone would be a relaxation.
    """
    marked = block.component("c") if hasattr(block, "_args") else None
    return hasattr(marked, "_complementarity") or hasattr(marked, "_complementarity_type")


def _active_parts(block: Any, skipped: Container[str] = ()) -> Iterator[tuple[type, Any]]:
    """The type and data of all that constrains or steers the model, through all its blocks."""
    for component in block.component_objects(active=True, descend_into=False):
        kind = component.ctype
        if component.local_name in skipped:
            continue
        if kind is Suffix:
            yield kind, component
        elif isinstance(component, ActiveComponent) or kind.__name__ == "DerivativeVar":
            for data in component.values():
                if data.active:
                    yield from _with_contents(kind, data)


def _with_contents(kind: type, data: Any) -> Iterator[tuple[type, Any]]:
    if kind is Condition or (kind is Block and _awaits_a_solver(data)):
        yield Condition, data
        yield from _active_parts(data, RESTATEMENTS)
    elif kind is Block:
        yield from _active_parts(data)
    else:
        yield kind, data


def _check_model(model: Any) -> None:
    if not isinstance(model, BlockData):
        kind = f"{type(model).__module__}.{type(model).__name__}"
        raise InputError(f"model must be a ConcreteModel or a Block of pyomo.environ, not {kind}")
    if not model.is_constructed():
        raise InputError(f"model {model.name!r} is abstract; solve model.create_instance(...)")


class Translation:
    """The parts of a model, with the component behind each column and row."""

    def __init__(self, model: Any, *, skipped_objectives: Sequence[Any] = ()) -> None:
        _check_model(model)
        self.model = model
        self.columns = Columns()
        self.constraints: list[Any] = []  # the component behind each row
        self.objective: Any = None
        self.bilevel: Bilevel | None = None  # the model to solve, once a follower is marked
        self._skipped_objectives = set(map(id, skipped_objectives))
        self._cost = Polynomial()
        self._rows: list[Polynomial] = []
        self._row_bounds: list[tuple[float, float]] = []
        self._pairs: list[Pair] = []
        self._conditions: list[Any] = []  # those that became pairs
        self._sets: dict[int, list[list[int]]] = {1: [], 2: []}
        self._general: list[Row] = []
        self._products: list[Products] = []
        self.nonlinear: set[int] = set()  # the identities of the constraints that are no rows
        readers = {
            Constraint: ("constraint", self._add_constraint),
            Condition: ("complementarity", self._add_condition),
            Objective: ("objective", self._add_objective),
            SOSConstraint: ("SOS constraint", self._add_set),
            Suffix: ("suffix", self._add_suffix),
        }
        # A Reference leads to the same part a second time.
        for kind, data in {id(part[1]): part for part in _active_parts(model)}.values():
            if kind not in readers:
                raise InputError(
                    f"{kind.__name__} {data.name!r} is not supported; transform or deactivate it"
                )
            label, add = readers[kind]
            with blaming(label, data):
                add(data)
        if self._products:  # last, as any row may give a factor its sign
            self._restate_products()

    def _add_row(self, component: Any, lower: float, body: Polynomial, upper: float) -> None:
        self.constraints.append(component)
        self._rows.append(body)
        self._row_bounds.append((lower - body.constant, upper - body.constant))

    def _add_constraint(self, constraint: Any) -> None:
        if hasattr(constraint, "_expr"):
            lower, body, upper = constraint.to_bounded_expression()
        else:  # the row of a MatrixConstraint
            lower, body, upper = constraint.lower, constraint.body, constraint.upper
        lower, upper = limit(lower, -inf), limit(upper, inf)
        try:
            row = self.columns.polynomial(body, general=True)
        except Nonlinear:
            if (products := read_products(constraint, lower, body, upper, self.columns)) is None:
                raise
            self._products.append(products)
        else:
            if min(row.columns, default=0) >= 0:
                return self._add_row(constraint, lower, row, upper)
            self._general.append(Row(row.affine(), lower, upper, constraint.name))
        self.nonlinear.add(id(constraint))

    def _restate_products(self) -> None:
        signs = Signs(self.columns, zip(self._rows, self._row_bounds, strict=True))
        for products in self._products:
            with blaming("constraint", products.component):
                stated = restate(products, signs, self.columns)
            self._pairs += [one for one in stated if isinstance(one, Pair)]
            self._general += [one for one in stated if isinstance(one, Row)]

    def _add_condition(self, condition: Any) -> None:
        if not hasattr(condition, "_args"):
            raise InputError("it was given no condition")
        stated = read_condition(condition, self.columns)
        if isinstance(stated, Pair):
            self._pairs.append(stated)
            self._conditions.append(condition)
        else:
            self._add_row(condition, 0.0, stated, 0.0)

    def _add_objective(self, objective: Any) -> None:
        if id(objective) in self._skipped_objectives:
            return
        if self.objective is not None:
            raise InputError(
                f"{self.objective.name!r} is active too. Pass a follower's objective to "
                "pivotlpcc.pyomo.solve_bilevel as follower_objective or in followers, and "
                "deactivate any other"
            )
        self.objective = objective
        self._cost = self.columns.polynomial(objective.expr, quadratic=True, general=True)

    def _add_set(self, constraint: Any) -> None:
        if constraint.level not in self._sets:
            raise InputError(f"it is SOS{constraint.level}; only SOS1 and SOS2 are supported")
        self._add_members(constraint.level, list(constraint.get_items()))

    def _add_members(self, level: int, weighted: list[tuple[Any, Any]]) -> None:
        members = {self.columns.number(member): value(weight) for member, weight in weighted}
        if level == 2 and len(members) < len(weighted):
            raise InputError("a variable is in the same SOS2 set twice")
        self._sets[level].append(in_order(members) if level == 2 else list(members))

    def _add_suffix(self, suffix: Any) -> None:
        """Sets stated in AMPL's way: by equal numbers in ``sosno``, negative ones for SOS2."""
        if suffix.local_name != "sosno" or not suffix.export_enabled():
            return
        sets: dict[int, list[tuple[Any, Any]]] = {}
        weights = suffix.parent_block().component("ref")
        for key, number in suffix.items():
            for member in key.values() if key.is_indexed() else [key]:
                weight = weights.get(member, 0) if isinstance(weights, Suffix) else 0
                sets.setdefault(number, []).append((member, weight))
        for number, weighted in sets.items():
            if number:
                self._add_members(1 if number > 0 else 2, weighted)

    def problem(self, relaxed: Sequence[int] = ()) -> Problem:
        """The problem over the columns numbered so far, of which the ``relaxed`` are continuous."""
        variables = self.columns.variables
        # A model whose variables are all fixed still has a status; it gets one idle column.
        lb, ub, integer = zip(*(list(map(domain, variables)) or [(0.0, 0.0, False)]), strict=True)
        n, pairs, integrality = len(lb), None, np.array(integer)
        integrality[list(relaxed)] = False
        if self._pairs:
            G, H, G_ub = zip(*self._pairs, strict=True)
            pairs = Complementarity(*stacked(G, n), *stacked(H, n), G_ub)
        functions = tuple(self.columns.functions)
        general = GeneralConstraints(functions, tuple(self._general), self._cost.costs())
        return Problem(
            self._cost.gradient(n),
            constraints=(stacked(self._rows, n)[0], *np.reshape(self._row_bounds, (-1, 2)).T),
            bounds=(lb, ub),
            complementarity=pairs,
            integrality=integrality,
            Q=self._cost.hessian(n),
            offset=self._cost.constant,
            sense="min" if self.objective is None else sense_of(self.objective),
            names=[variable.name for variable in variables] or None,
            row_names=[constraint.name for constraint in self.constraints],
            name=self.model.name,
            sos1=self._sets[1],
            sos2=self._sets[2],
            general_constraints=general if general.rows or general.costs else None,
        )

    def message(self, result: Result) -> str:
        """The result's message, which names a fixed variable of a pair if there is no solution."""
        conditions = self._conditions if result.status == Status.INFEASIBLE else []
        fixed = [(one, variable) for one in conditions for variable in fixed_members(one)]
        if not fixed:
            return result.message
        condition, variable = fixed[0]
        more = f" ({len(fixed)} paired variables are fixed)" if len(fixed) > 1 else ""
        return (
            f"{result.message} The variable {variable.name!r} is fixed{more}, but its "
            f"complementarity {condition.name!r} must still hold, which may be the cause. To drop "
            "the condition with the variable, as GAMS does, deactivate it or write it as "
            "complements(expression, variable)."
        ).strip()
