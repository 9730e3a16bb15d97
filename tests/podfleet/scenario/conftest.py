import pytest


@pytest.fixture
def write(tmp_path):
    """Saves a scenario as site.toml, and gives its path."""

    def write(text, encoding="utf-8"):
        path = tmp_path / "site.toml"
        path.write_bytes(text.encode(encoding))
        return path

    return write
