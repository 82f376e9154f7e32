from ..._model.arrays import Indices
from ..._model.form import Form

def label_components(form: Form) -> tuple[int, Indices]: ...
