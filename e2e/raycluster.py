"""A Ray cluster of one node, on loopback."""

import os
import secrets
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

# Whatever joins the cluster needs these too.
ENVIRONMENT = {
    "RAY_AUTH_MODE": "token",
    "RAY_AUTH_TOKEN": secrets.token_hex(16),
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # keeps to 127.0.0.1 on any system
    "RAY_memory_monitor_refresh_ms": "0",
    "RAY_raylet_start_wait_time_s": "180",
}


def environment(home):
    """The variables of a process that starts Ray, with an empty folder as its home."""
    # Without this file Ray asks cloud metadata services where it runs, with reports off too.
    Path(home, "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    return {**os.environ, **ENVIRONMENT, "HOME": home}


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def start(cpus=2):
    """The cluster's address. Not ray://, whose proxy is one more thing to time out."""
    # Not under pytest's folder, which is too deep for the paths of Ray's sockets.
    with tempfile.TemporaryDirectory(prefix="ray-", dir="/tmp", ignore_cleanup_errors=True) as home:
        env = {**environment(home), "PYTHONUNBUFFERED": "1"}
        for _ in range(3):  # Ray gives its own processes only 30 s, which a busy machine can miss
            port = _free_port()
            command = [
                *(sys.executable, "-m", "ray.scripts.scripts", "start", "--head", "--block"),
                *("--node-ip-address=127.0.0.1", f"--port={port}", f"--temp-dir={home}"),
                *(f"--ray-client-server-port={_free_port()}", f"--num-cpus={cpus}"),
                *("--include-dashboard=false", "--disable-usage-stats"),
                "--object-store-memory=100000000",
            ]
            with subprocess.Popen(command, env=env, stdout=subprocess.PIPE) as head:
                try:
                    if any(b"Ray runtime started" in line for line in head.stdout):
                        yield f"127.0.0.1:{port}"
                        return
                finally:
                    head.terminate()
        raise RuntimeError("Ray did not start")
