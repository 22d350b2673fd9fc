import pytest

from grsaa.files import Format, read_samples


@pytest.fixture
def read(tmp_path):
    """Read text or bytes from a file whose name says CSV, whatever it holds."""

    def read(content, columns=None, labels=(), aside=(), **form):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_samples(path, columns, Format(**form), labels=labels, aside=aside)

    return read
