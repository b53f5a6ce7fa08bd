import uuid

import pytest
import requests
import services


@pytest.fixture(scope="session")
def hms(tmp_path_factory):
    """The URI of a Hive Metastore 3.1. Only tests marked `services` may ask for it."""
    with services.metastore(tmp_path_factory.mktemp("hms")) as uri:
        yield uri


@pytest.fixture(
    scope="session", params=["embedded", pytest.param("hms", marks=pytest.mark.services)]
)
def server(request, tmp_path_factory):
    """A shared server, on the embedded metastore and then, under `services`, on a real one."""
    if request.param == "hms":
        flags = ["--hms", request.getfixturevalue("hms")]
    else:
        flags = ["--warehouse", tmp_path_factory.mktemp("warehouse")]
    with services.Server(*flags) as running:
        yield running


@pytest.fixture
def database(server):
    """The name of a new database."""
    name = f"db_{uuid.uuid4().hex[:12]}"
    requests.post(f"{server.url}/v1/namespace/{name}/create").raise_for_status()
    return name
