import pytest


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes, and gives the file's path."""

    def write(content, encoding="utf-8", name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
