"""Read and write models."""

from .reading import READ_FORMATS, read
from .writing import WRITE_FORMATS, write

__all__ = ["READ_FORMATS", "WRITE_FORMATS", "read", "write"]
