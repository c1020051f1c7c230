"""The memory of which numbers are stored: exact, and bounded."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cechd.daemon.state.sources import MAX_RUNS, MAX_SOURCES, Sources
from cechd.errors import RepeatError
from cechd.model.events import Off
from cechd.store.records import MAX_STORED_RANGES, Batch, Run


def off(seq, source="ctl/1"):
    return Off("a", source=source, seq=seq)


@given(st.lists(st.integers(1, 30)))
def test_a_run_knows_exactly_the_numbers_added(numbers):
    run = Run("ctl/1", 0)
    for number in numbers:
        run.add(number)
    assert {number for number in range(32) if run.has(number)} == set(numbers)
    assert run.stored == sorted(set(run.stored))


def test_numbers_too_scattered_to_remember_are_refused_and_never_guessed():
    sources, batch = Sources([], []), Batch()
    highest = 2 * (MAX_STORED_RANGES + 10)
    findings = sources.track_sequence(
        [off(seq) for seq in range(2, highest + 1, 2)], "submitted", batch, 0
    )

    assert [alert.kind for alert in findings.alerts] == ["feed.gap"]
    assert len(batch.runs["ctl/1"].stored) == 2 * MAX_STORED_RANGES
    assert (sources.are_stored([off(highest)]), sources.are_stored([off(highest - 1)])) == (1, 0)
    with pytest.raises(RepeatError, match="too many"):
        sources.are_stored([off(3)])


def test_the_sources_heard_longest_ago_are_let_go():
    sources, batch = Sources([], []), Batch()
    for number in range(MAX_RUNS + 5):
        sources.track_sequence(
            [off(1, f"name{number}/1"), off(number + 1)], "published", batch, number
        )

    assert len(sources.report()) == sum(map(bool, batch.sources.values())) == MAX_SOURCES
    assert sum(map(bool, batch.runs.values())) == MAX_RUNS
    assert (sources.are_stored([off(1)]), sources.are_stored([off(1, "name0/1")])) == (1, 0)


def test_only_the_quiet_source_goes_silent_and_only_once():
    sources, batch = Sources([], []), Batch()
    sources.track_sequence([off(1, "quiet/1")], "published", batch, 0)
    silent = []
    for seq in range(1, 10):
        sources.track_sequence([off(seq)], "published", batch, seq)
        silent += [(seq, alert.source) for alert in sources.check_silence(1, 3, batch)]
    assert silent == [(4, "quiet")]


def test_numbers_with_no_source_are_followed_for_each_endpoint():
    sources, batch = Sources([], []), Batch()
    assert sources.track_sequence([off(1, None)], "published", batch, 0, "tcp://one/") is None
    assert sources.track_sequence([off(1, None)], "published", batch, 0, "tcp://two/") is None
    findings = sources.track_sequence([off(3, None)], "published", batch, 0, "tcp://one/")
    assert [alert.source for alert in findings.alerts] == ["tcp://one/"]
