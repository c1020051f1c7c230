"""A bug in the engine, or a killed query process, leaves the daemon and its network sound."""

import gc
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from cechd.config import Config
from cechd.daemon.handle import WriterHandle
from cechd.daemon.jobs import Mailbox
from cechd.daemon.state.state_store import StateStore
from cechd.errors import EngineError
from cechd.model.events import parse_step
from cechd.store.database import Database
from tests.support.daemon import Daemon, grid, wait_until

# Breaks the second update of a coverage after the file `armed` appears: halfway through a preview.
SABOTAGE = """
import os, sys
from cechd.cli.app import main
from cechd.topology.holes.coverage import Coverage

armed, update, calls = sys.argv.pop(1), Coverage.update, []

def failing(self, *arguments, **options):
    if os.path.exists(armed):
        calls.append(1)
        if len(calls) == 2:
            os.remove(armed)
            raise RuntimeError("injected")
    return update(self, *arguments, **options)

Coverage.update = failing
main()
"""
OFF = [{"type": "off", "cell": "c16"}]
WAYS = {
    "what-if": lambda daemon: daemon.request({"op": "what-if", "events": OFF}),
    "keep_cover": lambda d: d.request({"op": "submit", "events": OFF, "keep_cover": True}),
    "a step, between layer and service": lambda d: d.request({"op": "submit", "events": OFF}),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_bug_halfway_leaves_the_network_as_it_was(tmp_path, way):
    armed = tmp_path / "armed"
    with closing(Daemon(tmp_path)) as daemon:
        daemon.program = [sys.executable, "-c", SABOTAGE, str(armed)]
        daemon.start().submit(grid(7, 5))
        daemon.ask("set-service", name="all", population=[[2, 2, 50]])
        before = daemon.status()
        armed.touch()

        WAYS[way](daemon)

        assert "injected" in daemon.log
        after = daemon.status()
        assert [after[key] == before[key] for key in ("step", "layers", "services")] == [True] * 3
        daemon.submit(OFF)
        assert [outage["people"] for outage in daemon.ask("outages")["outages"]] == [50]


def test_a_bug_in_posted_work_is_undone_before_the_next_work(tmp_path):
    def half_done(network):
        network.apply(OFF)
        raise RuntimeError("injected")

    with Database(tmp_path / "cechd.db") as database, closing(Mailbox()) as mailbox:
        store = StateStore(database, Config())
        store.apply(parse_step(grid(7, 5)), "submitted")
        store.commit()
        handle = WriterHandle(store, mailbox, None, None)
        broken, after = handle.call(half_done), handle.call(lambda network: network.betti())
        mailbox.run(time.monotonic() + 1e6)
        gc.unfreeze()

    assert isinstance(broken.exception(), EngineError)
    assert after.result() == (1, 0)


def test_the_daemon_outlives_a_query_process_that_is_killed(tmp_path):
    with Daemon(tmp_path) as daemon, ThreadPoolExecutor(1) as pool:
        daemon.submit(grid(7, 5))
        moment = time.time()
        daemon.submit(OFF)
        asking = pool.submit(daemon.request, {"op": "status", "at": moment})
        (worker,) = wait_until(psutil.Process(daemon.process.pid).children)
        score = Path(f"/proc/{worker.pid}/oom_score_adj")
        wait_until(lambda: score.read_text() == "1000\n")
        worker.kill()

        assert "lack of memory" in asking.result()["error"]["message"]
        assert daemon.ask("status", at=moment)["step"] == 1
