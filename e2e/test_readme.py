import re
import subprocess
import sys

import services


def run_example(url):
    """Runs the README's first Python block against a server, and returns what it prints."""
    readme = (services.ROOT / "README.md").read_text()
    example = re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1]
    assert "http://127.0.0.1:2333" in example
    code = example.replace("http://127.0.0.1:2333", url)
    return subprocess.check_output([sys.executable, "-c", code], text=True)


def test_the_first_example_runs_and_runs_again(server):
    assert [run_example(server.url) for _ in range(2)] == ["cat\n", "cat\n"]
