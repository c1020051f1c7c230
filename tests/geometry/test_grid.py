"""The grid finds just the disks that overlap, however close the call and mixed the sizes."""

import random

import numpy as np
import pytest

from cechd.topology.complex.cech import CechComplex


@pytest.mark.parametrize("bits", [4, 12, 24, 36, 46])
def test_disks_that_touch_or_just_miss_are_told_apart(bits):
    rng, disks = random.Random(bits), [(2**49, -(2**49), 2**bits)]
    while len(disks) < 150:
        # A multiple of a 3, 4, 5 triangle away from another disk, so that they can touch exactly.
        x, y, r = rng.choice(disks[:20])
        step = r // 5 + rng.randint(1, 2 ** rng.randint(1, bits))
        dx, dy = (rng.choice([-1, 1]) * step * side for side in rng.sample([3, 4], 2))
        disks.append((x + dx, y + dy, max(5 * step - r - rng.randint(0, 1), 1)))
    cech = CechComplex(0, 0, len(disks))
    cech.update(np.array([[slot, *disk, 0] for slot, disk in enumerate(disks)]))
    gone = rng.sample(range(len(disks)), 40)
    cech.update(np.array([[slot, 0, 0, 0, 0] for slot in gone]))

    left = {slot: disk for slot, disk in enumerate(disks) if slot not in gone}
    for slot, (x, y, r) in left.items():
        near = [o for o, (u, v, s) in left.items() if (u - x) ** 2 + (v - y) ** 2 <= (r + s) ** 2]
        assert sorted([slot, *cech.neighbours(slot).tolist()]) == near
