import json
import threading

from cechd.daemon.delivery import worker
from cechd.daemon.delivery.http import DeliveryError
from tests.support.daemon import PATIENCE, Daemon, free_port, grid, wait_until


def hook(url, **settings):
    lines = [f"{key} = {value!r}" for key, value in {"url": url, **settings}.items()]
    return "\n".join(["[[webhook]]", *lines, ""])


def flap(daemon, times, cell="c16"):
    for _ in range(times):
        daemon.submit({"type": "off", "cell": cell})
        daemon.submit({"type": "on", "cell": cell})


def wait_for_last(receiver, daemon):
    last = daemon.status()["last_alert"]
    wait_until(lambda: any(alert["seq"] == last for alert in receiver.alerts()))


def test_each_receiver_gets_its_share_of_the_log_in_order(tmp_path, receiver):
    (tmp_path / "token").write_text("s3cret\n")
    config = (
        "name = 'north'\n"
        + hook(f"{receiver.url}/all", name="all", token_file="token")
        + hook(f"{receiver.url}/severe", name="severe", min_severity="warning")
        + hook(f"{receiver.url}/large", name="large", min_area=1)
    )
    with Daemon(tmp_path, config=config) as daemon:
        daemon.submit(grid(9, 7))
        flap(daemon, 1, "c20")
        daemon.submit([{"type": "off", "cell": cell} for cell in ("c30", "c31", "c39", "c40")])
        log = daemon.stored_alerts()
        severe = [alert for alert in log if alert["severity"] != "info"]
        large = [alert for alert in log if "hole" not in alert or alert["hole"]["area"] >= 1]
        assert 0 < len(severe) < len(log) and len(large) == len(log) - 2

        for path, expected in {"/all": log, "/severe": severe, "/large": large}.items():
            wait_until(lambda: len(receiver.alerts(path)) >= len(expected))  # noqa: B023
            assert receiver.alerts(path) == expected
        first = next(call for call in receiver.calls if call.path == "/all")
        assert first.headers["Authorization"] == "Bearer s3cret"
        assert (first.body["daemon"], first.body["database"]) == (
            "north",
            daemon.status()["database"],
        )


def test_a_new_receiver_starts_now_and_then_misses_nothing_through_outages(tmp_path, receiver):
    with Daemon(tmp_path) as daemon:
        known = daemon.submit(grid(7, 5))["last_alert"]
        daemon.stop()
        daemon.env = {"CECHD_WEBHOOK": receiver.url}
        receiver.answer = lambda body: 503
        daemon.start()
        flap(daemon, 3)
        daemon.kill()

        daemon.start()
        flap(daemon, 2)
        receiver.answer = lambda body: 200
        wait_for_last(receiver, daemon)
        daemon.restart()
        flap(daemon, 1)
        wait_for_last(receiver, daemon)
        assert receiver.alerts() == daemon.stored_alerts(known)


def test_a_hung_receiver_holds_up_neither_the_feed_nor_the_others_nor_shutdown(tmp_path, receiver):
    released, entered = threading.Event(), threading.Event()
    with type(receiver)() as hung:
        hung.answer = lambda body: (entered.set(), released.wait(), 200)[-1]
        config = (
            hook(hung.url, name="hung", timeout=600)
            + hook(f"http://127.0.0.1:{free_port()}/hush", name="dead")
            + hook(receiver.url)
        )
        try:
            with Daemon(tmp_path, config=config) as daemon:
                daemon.submit(grid(7, 5))
                assert entered.wait(PATIENCE)
                flap(daemon, 10)
                wait_for_last(receiver, daemon)
                wait_until(lambda: "webhook/dead" in daemon.log)
                assert daemon.stop() == 0
                assert "hush" not in daemon.log
        finally:
            released.set()


def test_batches_shrink_for_a_receiver_that_finds_them_too_large(tmp_path, receiver):
    receiver.answer = lambda body: 503
    with Daemon(tmp_path, config=hook(receiver.url)) as daemon:
        daemon.submit(grid(7, 5))
        flap(daemon, 5)
        receiver.answer = lambda body: 413 if len(body["alerts"]) > 3 else 200
        wait_for_last(receiver, daemon)
        assert receiver.alerts() == daemon.stored_alerts()
        assert any(call.status == 413 for call in receiver.calls)


def test_a_receiver_is_told_of_alerts_pruned_during_its_outage(tmp_path, receiver):
    receiver.answer = lambda body: 503
    with Daemon(tmp_path, config="[retention]\nalerts = 4\n" + hook(receiver.url)) as daemon:
        daemon.submit(grid(7, 5))
        flap(daemon, 5)
        daemon.ask("snapshot")
        wait_until(lambda: len(daemon.stored_alerts()) == 4)
        daemon.stop()
        receiver.answer = lambda body: 200
        daemon.start()
        wait_for_last(receiver, daemon)
        kept = daemon.stored_alerts()
        assert receiver.accepted()[0]["pruned"] == {"first": 1, "last": kept[0]["seq"] - 1}
        assert receiver.alerts() == kept


def test_an_alert_that_is_too_large_by_itself_comes_without_its_lists(tmp_path, receiver):
    receiver.answer = lambda body: 413 if len(json.dumps(body)) > 600 else 200
    with Daemon(tmp_path, config=hook(receiver.url)) as daemon:
        daemon.submit(grid(7, 5))
        flap(daemon, 1)
        wait_for_last(receiver, daemon)
        first = receiver.accepted()[0]
        assert first["shortened"] is True
        assert first["alerts"] == [daemon.stored_alerts()[0] | {"cause": []}]


def test_status_shows_a_receivers_backlog_last_error_and_last_success(tmp_path, receiver):
    def row(**wanted):
        (found,) = daemon.status()["receivers"]
        return wanted.items() <= found.items() and found

    receiver.answer = lambda body: 503
    with Daemon(tmp_path, config=hook(receiver.url)) as daemon:
        daemon.submit(grid(7, 5))
        flap(daemon, 1)
        failing = wait_until(lambda: row(failing=True, backlog=len(daemon.stored_alerts())))
        assert (failing["last_error"], failing["last_success"]) == ("HTTP 503", None)
        receiver.answer = lambda body: 200
        caught_up = wait_until(lambda: row(failing=False, backlog=0))
        assert caught_up["last_success"] > caught_up["last_error_time"]


def test_pauses_double_up_to_a_minute_and_start_again_after_a_success():
    outcomes = iter([DeliveryError("down")] * 9 + [None, DeliveryError("down")])
    pauses = []

    def job():
        if failure := next(outcomes, DeliveryError("busy", 429, retry_after=300)):
            raise failure
        return 0

    def pause(seconds):
        pauses.append(seconds)
        if len(pauses) == 11:
            retrying.stopping.set()

    retrying = worker.Worker("test", job)
    retrying.stopping.wait = pause
    retrying.start()
    wait_until(retrying.stopping.is_set)
    ceilings = [0.5, 1, 2, 4, 8, 16, 32, 60, 60, 0.5, 300]
    assert all(0.75 * most <= took <= most for took, most in zip(pauses, ceilings, strict=True))
