"""What the tests of jobs share."""

import json
import subprocess
import time

import lance
import lancedb
import numpy as np
import pyarrow as pa
import requests
import services

MANUAL = {"auto_optimize": "false"}


def rows(start, stop):
    ids = np.arange(start, stop)
    vectors = np.random.default_rng(start).random(len(ids) * 8, dtype=np.float32)
    return pa.table(
        {
            "id": ids,
            "n": np.zeros(len(ids), np.int64),
            "text": [f"word{i} common" for i in ids],
            "vector": pa.FixedSizeListArray.from_arrays(pa.array(vectors), 8),
        }
    )


def until(condition, seconds=180, pause=0.1):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return found


class Catalog:
    """One database of a server, through LanceDB's client and through plain HTTP."""

    def __init__(self, server, database="default", key="none"):
        self.url, self.name = server.url, database
        self.db = lancedb.connect(
            f"db://{database}",
            api_key=key,
            host_override=self.url,
            sql_host_override=self.url,
            client_config={"retry_config": {"retries": 0}},  # so that no failure is hidden
        )

    def send(self, table, operation, kind="table", /, **body):
        return requests.post(f"{self.url}/v1/{kind}/{self.name}${table}/{operation}", json=body)

    def post(self, table, operation, kind="table", /, **body):
        answer = self.send(table, operation, kind, **body)
        assert answer.ok, answer.text
        return answer.json()

    def table(self, name, count=100, fragments=1, properties=MANUAL, **declared):
        """Written past the server, which is the quick way to many fragments."""
        location = self.post(name, "declare", properties=properties, **declared)["location"]
        lance.write_dataset(rows(0, count), location, max_rows_per_file=count // fragments)
        return self.db.open_table(name)

    def dataset(self, name):
        return lance.dataset(self.post(name, "describe")["location"])

    def fragments(self, name):
        return len(self.dataset(name).get_fragments())

    def column(self, name, column):
        return self.dataset(name).to_table().sort_by("id")[column].to_pylist()

    def job(self, job_id):
        return requests.post(f"{self.url}/v1/jobs/describe", json={"job_id": job_id}).json()

    def jobs(self, name):
        request = {"table": [self.name, name]}
        return requests.post(f"{self.url}/v1/jobs/list", json=request).json()["jobs"]

    def ended(self, started):
        return until(lambda: (job := self.job(started["job_id"])).get("ended_at_millis") and job)

    def done(self, started):
        job = self.ended(started)
        assert job["status"] == "done", job
        return job["result"]

    def cli(self, *arguments, check=True):
        command = [services.build("./cmd/lancehms"), *arguments, "--url", self.url]
        ran = subprocess.run(command, capture_output=True, text=True)
        assert (ran.returncode == 0) == check, ran.stderr
        return json.loads(ran.stdout) if "--json" in arguments else ran.stdout + ran.stderr
