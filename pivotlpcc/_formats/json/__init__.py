"""The package's own JSON format, which holds every kind of model."""

from .fields import Fields, load_document
from .reader import parse
from .writer import render

__all__ = ["Fields", "load_document", "parse", "render"]
