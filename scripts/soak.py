"""Kills a loaded daemon 200 times, and checks after each restart that nothing was lost.

Run it from the top of a checkout: `python -m scripts.soak [--rounds N] [--seed N]`.
"""

import argparse
import sqlite3
import tempfile
import time
from contextlib import closing

from tests.support.crash import STATEMENTS, Trial, doom, reprieve
from tests.support.daemon import PATIENCE

ANY_TIME = "random moment"
MOMENTS = [ANY_TIME] * 4 + [moment for moment in STATEMENTS if moment != "migration"]


def die_while_starting(trial: Trial, startup_seconds: float) -> None:
    trial.daemon.spawn()
    time.sleep(trial.random.uniform(0.5, 1) * startup_seconds)
    trial.daemon.kill()


def soak(trial: Trial, rounds: int) -> None:
    daemon = trial.daemon
    doom(daemon, "migration")
    assert daemon.spawn().wait(PATIENCE) < 0, daemon.log
    for number in range(1, rounds + 1):
        moment = trial.random.choice(MOMENTS)
        reprieve(daemon)
        if moment != ANY_TIME:
            # Late enough that the check comes first, though maintenance resumes at start-up.
            late = "write of" not in moment
            doom(daemon, moment, trial.random.randint(4, 8) if late else 1)
        started = time.monotonic()
        daemon.start()
        startup_seconds = time.monotonic() - started
        trial.check()
        trial.load_until_death(trial.random.uniform(0.05, 0.6) if moment == ANY_TIME else None)
        if trial.random.random() < 0.1:
            reprieve(daemon)
            die_while_starting(trial, startup_seconds)
        print(f"round {number}: killed at a {moment}, at step {trial.acknowledged:,}", flush=True)
    reprieve(daemon)
    daemon.start()
    trial.check()
    trial.check_all_alerts()
    assert daemon.stop() == 0, daemon.log
    with closing(sqlite3.connect(daemon.db)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    totals = f"{trial.acknowledged:,} steps acknowledged, {trial.outages:,} outages followed"
    print(f"Nothing lost in {rounds} rounds: {totals}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(folder, arguments.seed)
        with closing(trial.daemon):
            soak(trial, arguments.rounds)
