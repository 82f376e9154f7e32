"""AMPL's .nl format, text and binary (Gay, "Writing .nl Files", 2005)."""

from .reader import NlModel, parse, read_nl

__all__ = ["NlModel", "parse", "read_nl"]
