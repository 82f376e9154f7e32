from enum import IntEnum

from .._core.arrays import Indices, Vector
from .._core.form import Form

class Ending(IntEnum):
    OPTIMAL = 1
    INFEASIBLE = 2
    UNBOUNDED = 3
    CUTOFF = 4
    PIVOT_LIMIT = 5
    STALLED = 6
    STOPPED = 7
    FAILED = 8

class Effort:
    work: float
    pivots: int
    def restart_count(self) -> None: ...

class NodeSolver:
    form: Form
    effort: Effort
    values: Vector
    direction: Vector
    objective: float
    tangent_capacity: int
    def restart(self, warm: bytes = ..., lazy: bool = ...) -> None: ...
    def warm_start(self, rebuilds: int = ...) -> bytes: ...
    def optimize(self, work: float = ...) -> Ending: ...
    def add_tangents(self, rounds: int, violation: float, spare: int) -> Ending: ...
    def tangent_rows(self) -> tuple[Vector, Vector, int]: ...
    def to_form(self, vector: Vector) -> Vector: ...
    def from_form(self, x: Vector) -> Vector: ...
    # The solvers of linear forms also have these two.
    def set_costs(self, costs: Vector) -> None: ...
    def tableau_rows(self, constraints: Indices) -> tuple[Vector, Indices]: ...
