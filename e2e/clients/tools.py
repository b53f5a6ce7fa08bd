"""Runs the clients that need more than an import: DuckDB, Node and Ray."""

import fcntl
import os
import platform
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import raycluster

NODE_CLIENT = "0.40.0"

# Ray Data needs a driver inside the cluster, which a ray:// address does not give.
RAY_START = """
import ray
ray.init("local", num_cpus=2, num_gpus=0, include_dashboard=False, log_to_driver=False,
         object_store_memory=100 << 20, _node_ip_address="127.0.0.1")
"""


def run(*command, **options):
    """What a command prints. It must succeed."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def python(code):
    if "import ray" not in code:
        return run(sys.executable, "-c", code)
    with tempfile.TemporaryDirectory() as home:
        # Without this file, Ray asks cloud metadata services where it runs.
        Path(home, "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
        env = {**os.environ, **raycluster.ENVIRONMENT, "HOME": home}
        return run(sys.executable, "-c", RAY_START + code, env=env)


def duckdb_with_lance(folder):
    """A DuckDB with the extension from its wheel, which downloads none."""
    import duckdb

    connection = duckdb.connect(
        config={"extension_directory": str(folder), "autoinstall_known_extensions": False}
    )
    extension = files("duckdb_extension_lance") / f"extensions/v{duckdb.__version__}"
    connection.load_extension(str(extension / "lance.duckdb_extension"))
    return connection


def node(code):
    # Node finds packages from the script's own folder.
    with tempfile.NamedTemporaryFile("w", suffix=".mjs", dir=_node_project()) as script:
        script.write(code)
        script.flush()
        return run("node", script.name)


def _node_project():
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache / "lancehms-test" / f"lancedb-node-{NODE_CLIENT}"
    folder.mkdir(parents=True, exist_ok=True)
    cpu = "x64" if platform.machine() == "x86_64" else "arm64"
    native = f"darwin-{cpu}" if sys.platform == "darwin" else f"linux-{cpu}-gnu"
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "installed").exists():
            # The optional packages are large, and only the native one is needed.
            flags = ["--omit=optional", "--ignore-scripts", "--no-package-lock", "--no-audit"]
            packages = [
                f"@lancedb/{name}@{NODE_CLIENT}" for name in ("lancedb", f"lancedb-{native}")
            ]
            run("npm", "install", "--prefix", folder, *flags, *packages, "apache-arrow@18.1.0")
            (folder / "installed").touch()
    return folder
