from cechd.model.alerts import Alert
from cechd.web.map.cache.domain import DomainKey
from cechd.web.map.history import History

LAYER = DomainKey("layer", "a")


def test_a_hole_that_comes_and_goes_within_a_sample_is_remembered():
    history = History()
    for time, holes in [(1000.1, 2), (1000.2, 9), (1000.3, 1), (1000.4, 2), (1005, 3)]:
        history.record_betti(LAYER, time, 1, holes)
    first, second = history.betti(LAYER, 300, now=1010)["beta1"]
    assert (first.last, first.lowest, first.highest, second.last) == (2, 1, 9, 3)


def test_a_chart_starts_at_the_value_that_held_at_its_left_edge():
    history = History()
    history.record_betti(LAYER, 0, 7, 0)
    (only,) = history.betti(LAYER, 3600, now=1e6)["beta0"]
    assert (only.time, only.last) == (1e6 - 3600, 7)


def test_a_busy_day_fills_every_span_in_bounded_memory():
    history = History()
    for second in range(100_000):
        history.record_betti(LAYER, second, second, 0)
    for span in (300, 3600, 86_400):
        samples = history.betti(LAYER, span, now=100_000)["beta0"]
        assert 300 <= len(samples) <= 302
        assert (samples[0].time, samples[-1].last) == (100_000 - span, 99_999)


def test_a_flood_of_minor_alerts_does_not_push_out_a_severe_one():
    history = History()
    history.record(Alert("hole.opened", "critical", "grave", seq=1))
    for seq in range(2, 1000):
        history.record(Alert("hole.closed", "info", "mild", seq=seq))
    assert [headline.seq for headline in history.headlines(0, "major")] == [1]
    assert [headline.seq for headline in history.headlines(996, "info")] == [997, 998, 999]
