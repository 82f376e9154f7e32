"""Read and write models and results."""

from .reading import READ_FORMATS, read
from .results import read_result
from .writing import WRITE_FORMATS, write

__all__ = ["READ_FORMATS", "WRITE_FORMATS", "read", "read_result", "write"]
