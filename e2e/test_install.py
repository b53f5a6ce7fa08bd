"""The ways to get the binary end in one that runs the README's example."""

import hashlib
import json
import shutil
import subprocess
import tarfile

import services
from test_readme import run_example


def output(*command, **options):
    return subprocess.check_output(command, text=True, **options).strip()


def assert_runs_the_example(program, folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr(services, "build", lambda _: program)
    with services.Server() as server:
        assert run_example(server.url) == "cat\n"
    assert (folder / "lancehms-data").is_dir()


def test_an_archive_runs_where_it_is_unpacked(tmp_path, monkeypatch):
    system, machine = output("go", "env", "GOOS", "GOARCH").split()
    # Without -trimpath, which would compile every dependency again.
    settings = [f"PLATFORMS={system}/{machine}", "VERSION=1.2.3", "BUILD_FLAGS="]
    output("make", "dist", f"DIST={tmp_path}", *settings, cwd=services.ROOT)

    name = f"lancehms-1.2.3-{system}-{machine}"
    archive = tmp_path / f"{name}.tar.gz"
    checksums = (tmp_path / "lancehms-1.2.3-checksums.txt").read_text()
    assert checksums.split() == [hashlib.sha256(archive.read_bytes()).hexdigest(), archive.name]
    with tarfile.open(archive) as files:
        assert {f"{name}/LICENSE", f"{name}/docs/deployment.md"} <= set(files.getnames())
    output("tar", "-xzf", archive, cwd=tmp_path)
    program = tmp_path / name / "lancehms"
    assert json.loads(output(program, "version", "--json"))["version"] == "1.2.3"
    assert_runs_the_example(program, tmp_path, monkeypatch)


def test_an_install_from_a_clone_runs_without_the_clone(tmp_path, monkeypatch):
    clone = tmp_path / "clone"
    output("git", "clone", "--quiet", services.ROOT.as_uri(), clone)
    output("make", "install", f"PREFIX={tmp_path}", cwd=clone)
    version = output("git", "describe", "--tags", "--always", cwd=clone).removeprefix("v")
    shutil.rmtree(clone)

    program = tmp_path / "bin" / "lancehms"
    assert json.loads(output(program, "version", "--json"))["version"] == version
    assert_runs_the_example(program, tmp_path, monkeypatch)
