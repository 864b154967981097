import pytest

from mdiq import read_counts


@pytest.fixture
def save(tmp_path):
    def save(content, name="run.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    return lambda content, name="run.csv", **options: read_counts(save(content, name), **options)


@pytest.fixture
def noticed():
    return lambda counts, text: any(text in notice for notice in counts.notices)
