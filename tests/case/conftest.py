import pytest

import twin
from tests.case.small import write_case


@pytest.fixture
def folder(tmp_path):
    """The small case, to edit."""
    return write_case(tmp_path / "small")


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    return twin.load_case(write_case(tmp_path_factory.mktemp("small")))


@pytest.fixture
def write(tmp_path):
    def write(text, name="file.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture
def store(tmp_path):
    def store(content, name="download"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return store
