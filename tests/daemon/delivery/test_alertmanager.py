"""Against the real Alertmanager."""

import random
from datetime import UTC, datetime, timedelta

import pytest

import cechd
from tests.support.daemon import Daemon, grid, wait_until


def daemon_for(manager, folder, top="", receiver=""):
    return Daemon(folder, config=f"{top}\n[[alertmanager]]\nurl = '{manager.url}'\n{receiver}")


def off(*cells, reason="fault"):
    return [{"type": "off", "cell": cell, "reason": reason} for cell in cells]


def on(*cells):
    return [{"type": "on", "cell": cell} for cell in cells]


def the(manager, alertname):
    found = manager.named(alertname)
    return found[0] if len(found) == 1 else None


def test_a_hole_fires_while_dark_ground_remains_even_after_it_breaches(manager, tmp_path):
    with daemon_for(manager, tmp_path, "name = 'north'") as daemon:
        daemon.submit(grid(7, 5))
        daemon.submit(off("c9"))
        assert manager.shows("hole 1", "cell c9")
        opened = the(manager, "CechdHole")
        (hole,) = daemon.ask("holes")["holes"]
        assert float(opened["annotations"]["area"]) == pytest.approx(hole["area"])
        assert (opened["labels"]["daemon"], opened["labels"]["layer"]) == ("north", "default")
        assert datetime.fromisoformat(opened["endsAt"]) > datetime.now(UTC) + timedelta(minutes=2)

        daemon.submit({"type": "radius", "cell": "c8", "radius": 0.74})
        wait_until(lambda: the(manager, "CechdHole")["annotations"] != opened["annotations"])
        assert the(manager, "CechdHole")["fingerprint"] == opened["fingerprint"]

        daemon.submit(off("c2"))
        assert daemon.status()["layers"]["default"]["beta1"] == 0
        assert manager.shows("cell c9", "cell c2")
        daemon.submit(on("c2", "c9"))
        assert manager.shows()


def test_a_village_without_its_mast_fires_until_any_cell_covers_it(manager, tmp_path):
    def mast(cell, lon, radius):
        return {"type": "on", "cell": cell, "lon": lon, "lat": -16.8, "radius": radius}

    with daemon_for(manager, tmp_path) as daemon:
        daemon.submit([mast('vi"llage\n', 179.99, 2000), mast("town", -179.9, 3000)])
        daemon.submit(off('vi"llage\n'))
        assert manager.shows('cell vi"llage\n')
        assert "12.6 km²" in the(manager, "CechdCellDark")["annotations"]["summary"]
        daemon.submit({"type": "radius", "cell": "town", "radius": 20_000})
        assert manager.shows()
        daemon.submit(off("town", reason="sleep"))
        assert manager.shows('cell vi"llage\n')
        daemon.submit({"type": "remove", "cell": 'vi"llage\n'})
        assert manager.shows()


def test_a_silent_source_fires_until_it_is_heard_or_forgotten(manager, tmp_path):
    with daemon_for(manager, tmp_path, "[feed]\nsilence = 2") as daemon:
        for name in ("east", "west"):
            daemon.publish({"type": "heartbeat", "source": f"{name}/1", "seq": 0})
        assert manager.shows("source east", "source west")
        daemon.ask("forget", source="west")

        def heard():
            daemon.publish({"type": "heartbeat", "source": "east/1", "seq": 0})
            return manager.subjects() == []

        wait_until(heard, 45)


def test_a_restart_resolves_what_ended_unseen_and_leaves_other_daemons_alone(manager, tmp_path):
    with daemon_for(manager, tmp_path / "a") as ours, daemon_for(manager, tmp_path / "b") as other:
        other.submit(grid(1, 1) + off("c0"))
        ours.submit(grid(7, 5))
        ours.submit(off("c16"))
        ours.submit(off("c19"))
        assert manager.shows("cell c0", "hole 1", "cell c16", "hole 2", "cell c19")
        before = {alert["fingerprint"]: alert["startsAt"] for alert in manager.firing()}

        ours.kill()
        configured, ours.flags = ours.flags, []
        ours.start().submit(on("c16"))
        ours.flags = configured
        ours.restart()
        assert manager.shows("cell c0", "hole 2", "cell c19")
        assert all(before[alert["fingerprint"]] == alert["startsAt"] for alert in manager.firing())


def test_after_its_own_outage_alertmanager_learns_the_present(manager, tmp_path):
    with daemon_for(manager, tmp_path, receiver="min_area = 0.1") as daemon:
        daemon.submit([*grid(7, 5), {"type": "on", "cell": "tiny", "x": 50, "y": 0, "radius": 0.1}])
        daemon.submit(off("c16", "tiny"))
        assert manager.shows("hole 1", "cell c16")
        manager.stop()
        daemon.submit(off("c19", reason="sleep"))
        wait_until(lambda: "delivery failed" in daemon.log)
        manager.start()
        assert manager.shows("hole 1", "cell c16", "hole 2")


def test_the_mirror_matches_the_library_after_random_steps(manager, tmp_path):
    chance = random.Random(4)
    network = cechd.Network(max_dim=0)
    cells = [event["cell"] for event in grid(8, 8)]
    with daemon_for(manager, tmp_path) as daemon:
        network.apply(grid(8, 8))
        daemon.submit(grid(8, 8))
        for _ in range(6):
            for cell in chance.sample(cells, 15):
                resize = [{"type": "radius", "cell": cell, "radius": chance.choice([0.6, 1, 1.9])}]
                step = chance.choice([on(cell), off(cell), off(cell, reason="sleep"), resize])
                network.apply(step)
                daemon.submit(step)
            failed = [cell for cell in cells if network.cells[cell].state == "fault"]
            dark = [cell for cell in failed if network.preview(on(cell)).gained_area > 0]
            holes = [f"hole {hole.id}" for hole in network.holes()]
            assert manager.shows(*holes, *(f"cell {cell}" for cell in dark))
        assert 0 < len(dark) < len(failed)


def test_a_minimum_severity_keeps_milder_conditions_out(manager, tmp_path):
    with daemon_for(manager, tmp_path, receiver="min_severity = 'critical'") as daemon:
        daemon.submit(grid(12, 8))
        daemon.submit(off("c13", reason="sleep"))
        block = [f"c{12 * row + column}" for row in range(2, 7) for column in range(5, 10)]
        daemon.submit(off(*block, reason="sleep"))
        assert manager.shows("hole 2")


def test_a_failed_sector_is_dark_until_its_own_disk_is_covered(manager, tmp_path):
    sector = {"type": "on", "cell": "beam", "x": 0, "y": 0, "radius": 10, "azimuth": 0}
    with daemon_for(manager, tmp_path) as daemon:
        daemon.submit([sector, *off("beam")])
        assert manager.shows("cell beam")
        daemon.submit(sector | {"cell": "facing", "y": 10.1, "radius": 10.3, "azimuth": 180})
        assert manager.shows()


def test_a_hole_that_changes_severity_says_that_it_is_not_over(tmp_path, receiver):
    with Daemon(tmp_path, env={"CECHD_ALERTMANAGER": receiver.url}) as daemon:
        daemon.submit(grid(12, 8))
        daemon.submit(off("c41", reason="sleep"))
        wait_until(lambda: any(receiver.accepted()))
        block = [f"c{12 * row + column}" for row in range(2, 7) for column in range(5, 10)]
        daemon.submit(off(*block, reason="sleep"))
        new, old = wait_until(lambda: [body for body in receiver.accepted() if body][1:])[0]
        assert (old["labels"]["severity"], new["labels"]["severity"]) == ("major", "critical")
        assert old["annotations"]["ended"] == "Not over"
        assert old["annotations"]["summary"].endswith("it is now critical")
