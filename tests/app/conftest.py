import pytest

from tests.app.helpers import FARM, write


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def farm(tmp_path):
    return write(tmp_path, "farm.evrp", FARM)
