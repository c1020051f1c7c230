import os
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

import pytest
import zmq

import cechd
from cechd.client.admin import AdminClient
from cechd.client.connection import Connection, Credentials
from cechd.errors import NoReplyError, UnreachableError
from cechd.model import requests
from cechd.model.inventory import Row
from tests.support.daemon import PATIENCE, Daemon, free_port, grid

OFF = {"type": "off", "cell": "c16"}


@pytest.fixture
def daemon(tmp_path):
    with Daemon(tmp_path) as daemon:
        yield daemon


@pytest.fixture
def client(daemon):
    with AdminClient(daemon.control, timeout=PATIENCE) as client:
        yield client


@pytest.fixture
def router():
    """A control socket that answers as the test says."""
    with zmq.Context() as context, context.socket(zmq.ROUTER) as router:
        router.linger, router.rcvtimeo = 0, PATIENCE * 1000
        router.bind("tcp://127.0.0.1:*")
        yield router


def test_submit_and_every_query(client):
    assert client.submit(grid(7, 5)).step == 1
    whole = datetime.now()
    assert "hole.opened" in [alert.kind for alert in client.what_if(OFF).alerts]
    assert client.holes().total == 0

    stored = client.submit(OFF, if_step=1)
    (hole,) = client.holes("default").holes
    assert isinstance(hole, cechd.Hole) and hole.layer == "default" and "c15" in hole.cells
    assert client.holes(min_area=9).holes == client.holes(at=whole).holes == []
    assert client.status().layers["default"].beta1 == 1
    assert client.status(at=whole).layers["default"].beta1 == 0
    assert [cell.id for cell in client.cells(state="fault").cells] == ["c16"]
    assert [cell.id for cell in client.cells(offset=3, limit=2).cells] == ["c3", "c4"]
    assert {cell.id for cell in client.cell("c0").neighbours} == {"c1", "c7", "c8"}
    assert [alert.seq for alert in client.alerts(1).alerts] == [2, stored.last_alert]


def test_refusals_are_typed_and_leave_the_client_usable(client):
    client.submit(grid(7, 5))
    with pytest.raises(cechd.EventError, match="`radius` is not valid"):
        client.submit({"type": "radius", "cell": "c1", "radius": float("nan")})
    with pytest.raises(cechd.EventError, match="nobody"):
        client.submit({"type": "off", "cell": "nobody"})
    with pytest.raises(cechd.InputError, match="nobody"):
        client.cell("nobody")
    with pytest.raises(cechd.InputError, match="limit"):
        client.cells(limit=-1)
    with pytest.raises(cechd.InputError, match="the limit is"):
        client.submit([{"type": "off", "cell": "x" * 256}] * 130_000)
    with pytest.raises(cechd.CechdError) as conflict:
        client.submit(OFF, if_step=0)
    assert conflict.value.code == "conflict"

    numbered = OFF | {"source": "ctl/1", "seq": 1}
    assert [client.submit(numbered).duplicate for _ in range(2)] == [False, True]


def test_threads_share_a_client_and_it_outlives_a_restart(daemon, client):
    client.submit(grid(7, 5))
    ids = [f"c{n}" for n in range(35)] * 3
    with ThreadPoolExecutor(4) as pool:
        assert [reply.cell.id for reply in pool.map(client.cell, ids)] == ids
    daemon.kill()
    # This request may leave before ZeroMQ's own thread has seen the link fall.
    with pytest.raises((UnreachableError, NoReplyError)):
        client.status()
    with pytest.raises(UnreachableError):
        client.status()
    daemon.start()
    assert client.status().step == 1
    daemon.restart()
    assert client.status().step == 1


def test_an_inventory_goes_up_in_chunks_and_comes_back_in_pages(client):
    rows = [Row(f"c{n}", 1, x=3 * n, y=0) for n in range(requests.INVENTORY_CHUNK_ROWS + 1)]
    seen = []
    loaded = client.load(rows, progress=lambda done, total: seen.append(done))
    assert (loaded.step, loaded.added, seen) == (1, len(rows), [len(rows) - 1, len(rows)])
    capture = client.capture(complexes=True)
    assert [cell.id for cell in capture.state.cells] == [row.id for row in rows]
    assert len(capture.complexes["default"].simplices(0)) == len(rows)
    assert client.load(rows[:2], sync=True).removed == len(rows) - 2


def test_no_daemon_is_reported_without_waiting_out_the_timeout():
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(UnreachableError, match=f"No daemon at {endpoint}. Start one with"):
        cechd.Client(endpoint, timeout=1e6).status()


def test_a_late_reply_is_not_taken_for_the_next_one(router):
    def answer_late():
        first, second = router.recv_multipart(), router.recv_multipart()
        for request, step in ((first, 1), (second, 2)):
            router.send_multipart([*request[:-1], b'{"ok":true,"step":%d,"last_alert":0}' % step])

    server = threading.Thread(target=answer_late)
    server.start()
    with cechd.Client(router.last_endpoint.decode(), timeout=2) as client:
        with pytest.raises(NoReplyError, match="may still have carried out"):
            client.submit(OFF)
        assert client.submit(OFF).step == 2
    server.join()


def test_a_daemon_that_dies_in_mid_request_is_noticed_at_once(router):
    endpoint = router.last_endpoint.decode()
    server = threading.Thread(target=lambda: (router.recv_multipart(), router.close()))
    server.start()
    with pytest.raises(NoReplyError, match="closed the connection"):
        cechd.Client(endpoint, timeout=1e6).submit(OFF)
    server.join()


def test_an_idle_client_stays_quiet_while_its_daemon_is_down(router):
    endpoint = router.last_endpoint.decode()
    connection = Connection(zmq.REQ, endpoint, Credentials(None, None))
    assert connection.event() == zmq.EVENT_CONNECTED
    assert connection.event() == zmq.EVENT_HANDSHAKE_SUCCEEDED
    router.close()
    assert connection.event() == zmq.EVENT_DISCONNECTED
    assert connection.event() == zmq.EVENT_CONNECT_RETRIED
    # Left to retry, it would report five more failures in this time, and at last fill the monitor.
    assert not connection.monitor.poll(1000)


def test_a_program_that_never_closes_its_client_still_exits_and_imports_little(router):
    program = """
import sys, cechd
client = cechd.Client(sys.argv[1], timeout=0.2)
try:
    client.status()
except cechd.CechdError:
    heavy = {"asyncio", "numba", "numpy", "rich", "sqlalchemy", "tomllib", "typer"}
    print(sorted(heavy & set(sys.modules)))
"""
    command = [sys.executable, "-c", program, router.last_endpoint.decode()]
    assert subprocess.check_output(command, text=True, timeout=PATIENCE) == "[]\n"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"control": "localhost:5558"}, "give tcp://HOST:PORT"),
        ({"key": "mine.key_secret"}, "needs two keys"),
        ({"timeout": 0}, "give seconds above 0"),
    ],
)
def test_wrong_arguments_are_refused_at_once(arguments, words):
    with pytest.raises(cechd.InputError, match=words):
        cechd.Client(**arguments)


def test_the_example_in_the_manual_prints_what_it_says(daemon):
    manual = (Path(__file__).parents[2] / "docs/client.md").read_text()
    example = re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1]
    environment = os.environ | {"CECHD_CONTROL": daemon.control}
    printed = subprocess.check_output(
        [sys.executable, "-c", example], env=environment, text=True, timeout=PATIENCE
    )
    assert printed.splitlines() == re.findall(r"  # (.*)", example)
