"""Read and write models."""

from typing import Any

from . import compact, json
from .source import Refusal, Source


def read(
    path: Any, *, format: str | None = None, aux: Any = None, relax_follower: bool = False
) -> Any:
    """Read a model from a file."""
    source = Source.open(path)
    with source.located():
        reader = {"{": json, "[": compact}.get(source.text.lstrip()[:1])
        if reader is None:
            raise Refusal("the format is not known")
        return reader.parse(source)
