"""One problem's blocks on several processes, and on a Dask cluster, some of which die."""

import signal
import subprocess
import time

import psutil
import pytest
from conftest import COMMAND, EXAMPLES, ROOT, report
from pytest import approx

from dualsolve.decomposition.closing import crew

BOILERS = "run", EXAMPLES / "boilers.yaml", "--gap", 1e-3
DUAL_VALUE = 46948.02  # from a grid for each block, and so a little above the true one


def is_right(result):
    is_between = result["dual_bound"] <= DUAL_VALUE <= result["objective"] + 0.1
    return result["status"] == "optimal" and is_between


@pytest.fixture
def questions(monkeypatch):
    """What is sent to the workers. `before` has something to do ahead of the kth question."""
    ask, serve, before, lots = crew.Crew.ask, crew.Crew._sent, {}, []

    def asked(self, name, argument):
        before.pop(len(lots), lambda: None)()
        lots.append(0)
        return ask(self, name, argument)

    def sent(self, k, name, argument):
        lots[-1] += not self.is_sent[k]
        return serve(self, k, name, argument)

    monkeypatch.setattr(crew.Crew, "ask", asked), monkeypatch.setattr(crew.Crew, "_sent", sent)
    return before, lots


def test_local_workers_keep_their_blocks_and_may_die(questions, caplog):
    (before, lots), earlier = questions, set(psutil.Process().children())
    workers = lambda: [  # noqa: E731
        each
        for each in set(psutil.Process().children()) - earlier
        if "popen_loky" in " ".join(each.cmdline())
    ]
    before[3] = lambda: workers()[0].kill()
    result = report(*BOILERS, "--jobs", 3)
    assert is_right(result) and not before and not workers()
    assert lots[0] == 2 and not any(lots[1:]) and caplog.text.count(crew.LOST) == 1
    alone = report(*BOILERS, "--max-iter", 2)["history"]
    assert [row["dual"] for row in result["history"][:3]] == approx(
        [r["dual"] for r in alone], 1e-2
    )


def test_a_cluster_may_lose_a_worker_and_then_its_scheduler(cluster, questions, caplog):
    (address, (scheduler, worker, _)), (before, lots) = cluster, questions
    before[2] = worker.kill
    assert is_right(report(*BOILERS, "--scheduler", address))
    # The other worker took over the blocks, and was sent them once.
    assert lots[:3] == [2, 0, 1] and not any(lots[3:]) and crew.LOST not in caplog.text
    before[len(lots) + 2] = scheduler.kill
    assert is_right(report(*BOILERS, "--scheduler", address)) and crew.LOST in caplog.text


def test_jobs_need_blocks_to_share(refusal):
    assert "--gap" in refusal("variables: [x]\nf: x^2", "--jobs", 2)


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL], ids=["term", "kill"])
def test_no_worker_outlives_the_run(stop):
    model = ROOT / "benchmarks" / "models" / "lots.yaml"
    command = [*COMMAND, "run", model, "--gap=1e-12", "--jobs=2", "--time-limit=30"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        while run.poll() is None and len(workers := psutil.Process(run.pid).children()) < 2:
            time.sleep(0.1)  # for the worker, and for loky's resource tracker
        time.sleep(1)
        run.send_signal(stop)
        errors = run.communicate(timeout=45)[1]  # the workers hold the pipes open while they live
    assert len(workers) >= 2 and b"Traceback" not in errors
