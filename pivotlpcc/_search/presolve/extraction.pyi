from ..._model.arrays import Indices, Vector
from ..._model.form import Form
from .workspace import Workspace

def extract(w: Workspace, original: Form) -> tuple[Form, Indices, Vector]: ...
