import pytest

import pivotlpcc


@pytest.fixture
def read(tmp_path):
    """Read a model from text or bytes, in a file whose name says nothing."""

    def from_content(content, aux=None, **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if aux is not None:
            options["aux"] = tmp_path / "marks"
            options["aux"].write_text(aux)
        return pivotlpcc.read(path, **options)

    return from_content
