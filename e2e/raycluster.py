"""A Ray cluster of one node, on loopback."""

import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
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


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def start(cpus=2):
    """The cluster's ray:// address."""
    # Not under pytest's folder, which is too deep for the paths of Ray's sockets.
    with tempfile.TemporaryDirectory(prefix="ray-", dir="/tmp", ignore_cleanup_errors=True) as home:
        # Without this file Ray asks cloud metadata services where it runs, with reports off too.
        Path(home, "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
        env = {**os.environ, **ENVIRONMENT, "HOME": home}
        for _ in range(3):  # Ray gives its own processes only 30 s, which a busy machine can miss
            port = _free_port()
            command = [
                *(sys.executable, "-m", "ray.scripts.scripts", "start", "--head", "--block"),
                *("--node-ip-address=127.0.0.1", f"--port={_free_port()}", f"--temp-dir={home}"),
                *(f"--ray-client-server-port={port}", f"--num-cpus={cpus}"),
                *("--include-dashboard=false", "--disable-usage-stats"),
                "--object-store-memory=100000000",
            ]
            with subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL) as head:
                try:
                    if _came_up(port, head):
                        yield f"ray://127.0.0.1:{port}"
                        return
                finally:
                    head.terminate()
        raise RuntimeError("Ray did not start")


def _came_up(port, head):
    deadline = time.monotonic() + 300
    while head.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return True
        time.sleep(0.5)
    return False
