"""`kill -9` under load. `scripts/soak.py` runs the same trial for 200 rounds."""

import shutil
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

from tests.support.crash import Trial, doom, reprieve
from tests.support.daemon import PATIENCE, Daemon, grid, wait_until


def count(database, query):
    with closing(sqlite3.connect(f"file:{database}?mode=ro", uri=True)) as connection:
        return connection.execute(f"SELECT count(*) FROM {query}").fetchone()[0]


def test_nothing_acknowledged_or_published_is_lost(tmp_path):
    trial = Trial(tmp_path, seed=7)
    with closing(trial.daemon) as daemon:
        for moment, nth in [
            ("commit", 9),
            ("snapshot's last write", 3),
            ("pruning", 3),
            ("write of an outage", 1),
            ("write of people", 2),
        ]:
            before = trial.acknowledged
            doom(daemon, moment, nth)
            daemon.start()
            trial.check()
            trial.load_until_death()
            assert trial.acknowledged > before
        reprieve(daemon)
        for seconds in (0.3, 0.5):
            daemon.start()
            trial.check()
            trial.load_until_death(seconds)
        daemon.start()
        trial.check()
        trial.check_all_alerts()


def test_a_half_written_snapshot_is_ignored_and_swept_away(tmp_path):
    orphans = "snapshot_pages WHERE snapshot NOT IN (SELECT id FROM snapshots)"
    with closing(Daemon(tmp_path, config="snapshot.every_events = 1000")) as daemon:
        doom(daemon, "snapshot's last write")
        daemon.start()
        daemon.submit([*grid(150, 150), {"type": "off", "cell": "c200"}])
        assert daemon.process.wait(PATIENCE) == -signal.SIGKILL
        assert count(daemon.db, orphans) > 0
        assert count(daemon.db, "snapshots") == 0

        reprieve(daemon)
        daemon.start()
        layer = daemon.status()["layers"]["default"]
        assert (layer["cells"], layer["beta1"]) == (22_500, 1)
        wait_until(lambda: count(daemon.db, "snapshots") == 1 and count(daemon.db, orphans) == 0)


def test_a_half_run_migration_leaves_no_table_behind(tmp_path):
    with closing(Daemon(tmp_path)) as daemon:
        doom(daemon, "migration")
        assert daemon.spawn().wait(PATIENCE) == -signal.SIGKILL
        assert count(daemon.db, "sqlite_master") == 0

        reprieve(daemon)
        assert daemon.start().submit(grid(2, 2))["step"] == 1


def test_a_half_run_upgrade_leaves_format_1_whole(tmp_path):
    with closing(Daemon(tmp_path)) as daemon:
        shutil.copy(Path(__file__).parents[1] / "store" / "fixtures" / "format-1.db", daemon.db)
        doom(daemon, "migration")
        assert daemon.spawn().wait(PATIENCE) == -signal.SIGKILL
        assert count(daemon.db, "alembic_version WHERE version_num = '1'") == 1
        assert count(daemon.db, "sqlite_master WHERE sql LIKE '%last_outage%'") == 0

        reprieve(daemon)
        assert daemon.start().status()["step"] == 7
