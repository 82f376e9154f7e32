from ..._core.form import Form
from ..node_solver import NodeSolver

class SparseSolver(NodeSolver):
    def __init__(self, form: Form) -> None: ...
