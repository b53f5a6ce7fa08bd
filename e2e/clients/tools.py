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
# lance-ray 0.5.0 cannot be imported beside pylance 15.
RAY_PYLANCE = "14.0.3"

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
        env = {**raycluster.environment(home), "PYTHONPATH": str(_older_pylance())}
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
    cpu = "x64" if platform.machine() == "x86_64" else "arm64"
    native = f"darwin-{cpu}" if sys.platform == "darwin" else f"linux-{cpu}-gnu"
    packages = [f"@lancedb/{name}@{NODE_CLIENT}" for name in ("lancedb", f"lancedb-{native}")]
    # The optional packages are large, and only the native one is needed.
    flags = ["--omit=optional", "--ignore-scripts", "--no-package-lock", "--no-audit"]
    install = ["npm", "install", *flags, *packages, "apache-arrow@18.1.0", "--prefix"]
    return _installed(f"lancedb-node-{NODE_CLIENT}", install)


def _older_pylance():
    uv = [sys.executable, "-m", "uv", "pip", "install", "--python", sys.executable]
    install = [*uv, "--no-deps", f"pylance=={RAY_PYLANCE}", "--target"]
    return _installed(f"pylance-{RAY_PYLANCE}", install)


def _installed(name, install):
    """A folder of the test cache, which the command fills once when given it."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache / "lancehms-test" / name
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "installed").exists():
            run(*install, folder)
            (folder / "installed").touch()
    return folder
