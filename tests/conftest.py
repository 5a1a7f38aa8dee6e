import json
import os
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

import pytest
from click.testing import CliRunner

import dualsolve
from dualsolve.cli.main import dualsolve as command

ROOT = Path(__file__).parent.parent
PAPERS, EXAMPLES = ROOT / "problems" / "papers", ROOT / "problems" / "examples"
COMMAND = [sys.executable, "-m", "dualsolve"]


def pytest_configure(config):
    """No test, nor any process that it starts, writes to the user's own cache."""
    folder = tempfile.TemporaryDirectory()
    config.add_cleanup(folder.cleanup)
    os.environ["DUALSOLVE_CACHE"] = folder.name


def cli(*arguments, **settings):
    """The command line, in this process. An exception is a failure of the test."""
    return CliRunner().invoke(
        command, list(map(str, arguments)), catch_exceptions=False, **settings
    )


def process(*arguments, **settings):
    """The command line in a process of its own, for what only a real one shows."""
    arguments = [*COMMAND, *map(str, arguments)]
    return subprocess.run(arguments, capture_output=True, text=True, timeout=120, **settings)


def report(*arguments):
    ran = cli(*arguments, "--format", "json")
    assert ran.exit_code != 2, ran.stderr
    return json.loads(ran.stdout, parse_constant=pytest.fail)


def flags(**options):
    return [f"-o{name}={value}" for name, value in options.items()]


@pytest.fixture
def write(tmp_path):
    def write(text, name="problem.yaml"):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else textwrap.dedent(text).encode())
        return path

    return write


@pytest.fixture
def run(write):
    """Solve a problem given as text, and return the JSON."""
    return lambda text, *arguments: report("run", write(text), *arguments)


@pytest.fixture
def solved(run):
    def solved(text, *arguments):
        result = run(text, *arguments)
        assert result["status"] == "optimal", result["message"]
        return result

    return solved


@pytest.fixture
def refusal(write):
    """The message for a problem that must be refused."""

    def refusal(text, *arguments, command="run"):
        ran = cli(command, write(text), *arguments)
        assert (ran.exit_code, ran.stdout) == (2, "")
        return ran.stderr

    return refusal


@pytest.fixture
def load(write):
    return lambda text: dualsolve.load(write(text))


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two workers on loopback, in a folder without the problems."""
    folder, started = tmp_path_factory.mktemp("cluster"), []
    found = folder / "scheduler.json"

    def start(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", found]
        started.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        from distributed import Client

        with Client(scheduler_file=str(found), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address, started
    finally:
        for each in started:
            each.kill(), each.wait()
