import pytest
from upkeep_kit import Catalog


@pytest.fixture
def catalog(server, database):
    return Catalog(server, database)
