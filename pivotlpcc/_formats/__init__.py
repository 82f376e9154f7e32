"""Read and write models."""

from .reading import READ_FORMATS, read

WRITE_FORMATS = ("json", "compact", "mps", "fixed-mps", "lp")

__all__ = ["READ_FORMATS", "WRITE_FORMATS", "read"]
