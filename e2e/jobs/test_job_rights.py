import hashlib

import pyarrow as pa
import pytest
import requests
import services
from upkeep_kit import Catalog


def test_jobs_give_nobody_more_than_their_rights(tmp_path):
    keys = tmp_path / "keys"
    users = ["admin", "ann"]
    keys.write_text("".join(f"{hashlib.sha256(u.encode()).hexdigest()} {u}\n" for u in users))
    flags = ["--warehouse", tmp_path / "warehouse", "--api-keys", keys, "--admin", "admin"]
    with services.Server(*flags) as server:

        def grant(path, **lists):
            url = f"{server.url}/v1/{path}/acl"
            answer = requests.put(
                url, json={"owner": ["admin"], **lists}, headers={"x-api-key": "admin"}
            )
            answer.raise_for_status()

        admin, ann, nobody = (Catalog(server, key=key).db for key in [*users, "wrong"])
        admin.create_table("secret", pa.table({"id": [1]}))
        grant("namespace/default", create=["ann"])
        with pytest.raises(Exception, match="lacks the read right"):
            ann.create_materialized_view("copy", "secret")
        with pytest.raises(Exception, match="not known"):
            list(nobody.list_materialized_views())

        grant("table/secret", update=["ann"])
        view = ann.create_materialized_view("copy", "secret")
        with pytest.raises(Exception, match="lacks the own"):
            ann.open_table("secret").cleanup_async(min_age_seconds=0)

        grant("table/secret")
        with pytest.raises(Exception, match="lacks the read right"):
            view.refresh()
        admin.open_table("secret").optimize()
        assert [job.table for job in admin.list_jobs()] == ["default$secret", "default$copy"]
        assert [job.table for job in ann.list_jobs()] == ["default$copy"]
