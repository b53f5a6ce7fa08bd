import pytest
import remote


@pytest.fixture
def db(server, database):
    """LanceDB's remote client, in a new database."""
    return remote.connect(server, database)
