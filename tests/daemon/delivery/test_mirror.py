"""One Alertmanager's mirror, with the test standing in for the daemon."""

import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from cechd.config import Receiver
from cechd.daemon.delivery import alertmanager, conditions
from cechd.daemon.delivery.conditions import Ending, silent_feed
from tests.support.daemon import wait_until

SILENT, HEARD = ({("source", "ctl"): news} for news in (lambda: silent_feed("ctl"), Ending))


def mirror_of(url, **settings):
    mirror = alertmanager.Alertmanager(Receiver(url, **settings), "cechd")
    mirror.start(SimpleNamespace(status=lambda: SimpleNamespace(database="test")))
    return closing(mirror)


def tell(mirror, news):
    mirror.update({subject: make() for subject, make in news.items()}, complete=True)


@pytest.mark.parametrize("seconds_ahead", [-60, 0.005, 60])
def test_alerts_fire_and_resolve_whichever_clock_is_ahead(manager, monkeypatch, seconds_ahead):
    class Skewed(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + timedelta(seconds=seconds_ahead)

    for module in (alertmanager, conditions):
        monkeypatch.setattr(module, "datetime", Skewed)
    with mirror_of(manager.url) as mirror:
        for _ in range(2):
            tell(mirror, SILENT)
            assert manager.shows("source ctl")
            tell(mirror, HEARD)
            assert manager.shows()


def test_what_fires_and_what_has_ended_is_sent_again_unasked(receiver, monkeypatch):
    def sent(ended):
        alerts = [alert for body in receiver.accepted() if body for alert in body]
        ends = [datetime.fromisoformat(alert["endsAt"]) for alert in alerts]
        return [end for end in ends if (end < datetime.now(UTC)) == ended]

    monkeypatch.setattr(alertmanager, "RESEND_SECONDS", 0.05)
    with mirror_of(receiver.url) as mirror:
        tell(mirror, SILENT)
        wait_until(lambda: len(set(sent(ended=False))) >= 3)
        tell(mirror, HEARD)
        wait_until(lambda: len(sent(ended=True)) >= 3)
        assert len(set(sent(ended=True))) == 1


def test_a_receiver_that_refuses_every_post_shows_even_with_nothing_to_send(receiver):
    receiver.answer = lambda body: 200 if body == 0 else 401
    with mirror_of(receiver.url) as mirror:
        wait_until(lambda: mirror.report().failing)
        assert (mirror.report().last_error, mirror.report().backlog) == ("HTTP 401", 0)
        tell(mirror, SILENT)
        wait_until(lambda: mirror.report().backlog == 1)
        receiver.answer = lambda body: 200
        wait_until(lambda: mirror.report().backlog == 0)
        assert mirror.report().last_success and not mirror.report().failing


@pytest.mark.parametrize("hangs", [False, True])
def test_a_get_that_fails_or_hangs_holds_up_no_post(receiver, hangs):
    released = threading.Event()
    receiver.answer = lambda body: 200 if body != 0 else (hangs and released.wait(), 500)[1]
    try:
        with mirror_of(receiver.url, timeout=600) as mirror:
            tell(mirror, SILENT)
            wait_until(lambda: any(receiver.accepted()), 20)
    finally:
        released.set()
