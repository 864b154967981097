import pytest

from mdiq import InputError
from mdiq._atomic import write_atomically


@pytest.mark.parametrize(
    "name", ["x" * 300, "x" * 300 + "/file", "absent/file", "."], ids=lambda name: name[-12:]
)
def test_a_path_that_cannot_be_written_is_named_and_leaves_nothing(tmp_path, name):
    with pytest.raises(InputError, match="cannot write"):
        write_atomically(tmp_path / name, "text")
    assert not list(tmp_path.iterdir())
