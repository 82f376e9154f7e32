from typing import Any

from .._core.arrays import Vector
from .._core.form import Form
from .._relax.node_solver import NodeSolver

GIVEN_UP: int

class Dive:
    def __init__(
        self,
        form: Form,
        solver: NodeSolver,
        *,
        rule: str,
        fixing: bool,
        lazy: bool,
        step: float,
        debug_solution: tuple[Vector, float] | None,
    ) -> None: ...
    def run(
        self, task: Any, found: Any, quick: bool = ...
    ) -> list[tuple[float, int, bytes, bytes, int]]: ...
    def record_paths(self) -> list[list[int]]: ...
