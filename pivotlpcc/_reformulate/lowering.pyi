from .._core.form import Form
from .._model.problem import Problem

def lower_problem(problem: Problem) -> Form: ...
