import pytest


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes as data.csv, and gives its path."""

    def write(content, encoding="utf-8"):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
