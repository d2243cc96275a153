import pytest

pytest.register_assert_rewrite("support")

from support.engine import Engine  # noqa: E402


@pytest.fixture
def vitrimd(tmp_path):
    return Engine(tmp_path)


@pytest.fixture(scope="module")
def module_vitrimd(tmp_path_factory):
    """For runs that several tests of a file look at. The space in its folder's name is deliberate."""
    return Engine(tmp_path_factory.mktemp("shared runs"))
