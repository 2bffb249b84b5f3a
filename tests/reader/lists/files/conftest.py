import pytest

from reader.lists.files.read import read_tag_list


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as tags.csv, and read that."""

    def read(content, **options):
        path = tmp_path / "tags.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_tag_list(path, **options)

    return read
