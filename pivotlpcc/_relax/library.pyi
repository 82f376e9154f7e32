from typing import Any

from .._core.form import Form
from .highs import LinearProgram
from .node_solver import NodeSolver
from .qp.program import QuadraticProgram

def library_program(form: Form, sparse: bool = ...) -> Any: ...

class LibrarySolver(NodeSolver):
    def __init__(self, form: Form, program: LinearProgram | QuadraticProgram) -> None: ...
