"""Follows each region of uncovered ground through an edit.

An orthocentre that an edit creates or destroys lies on the stretch of one border side, on the inner
or the outer side of whatever covers that stretch. That alone tells which region it belongs to.
"""

from numpy import int32
from numpy.typing import NDArray

from cechd.jit import routine
from cechd.topology.mesh import (
    BORDER,
    BORDER_REGIONS,
    CAVITY,
    FRESH,
    GROUP_PARENT,
    GROUP_PENDING,
    LISTED,
    LONG_ARC,
    NONE,
    OPEN,
    OUTSIDE,
    PATCH,
    QUEUE,
    REGION_PARENT,
    REGION_STATE,
    RING_SIDES,
    SEEDED,
    SEEDS,
    TOUCHED,
    UNNAMED,
    WALL,
    Mesh,
    across,
    on_frame,
    pop,
    push,
    side_has,
    turned,
)

# Values of REGION_STATE.
UNTOUCHED, REDRAWN, CHANGED = range(3)

# In BORDER_REGIONS, for a side that was no wall or that faced a closed triangle.
_NO_WALL, _CLOSED = -2, -1


@routine
def touch(lists: NDArray[int32], region: int, state: int) -> None:
    if lists[REGION_STATE, region] == UNTOUCHED:
        push(lists, TOUCHED, region)
        lists[REGION_PARENT, region] = region
    lists[REGION_STATE, region] = max(lists[REGION_STATE, region], state)


@routine
def root(lists: NDArray[int32], row: int, item: int) -> int:
    """Union-find in one table of parents, with path halving."""
    while lists[row, item] != item:
        lists[row, item] = lists[row, lists[row, item]]
        item = lists[row, item]
    return item


@routine
def merge(lists: NDArray[int32], first: int, second: int) -> int:
    """Notes that two regions are one, and returns its label. The outside keeps its own."""
    if first == UNNAMED or second == UNNAMED:
        return first + second - UNNAMED
    touch(lists, first, REDRAWN)
    touch(lists, second, REDRAWN)
    first, second = root(lists, REGION_PARENT, first), root(lists, REGION_PARENT, second)
    lists[REGION_PARENT, max(first, second)] = min(first, second)
    return min(first, second)


@routine
def seed(mesh: Mesh, slot: int) -> None:
    """Asks for an open triangle's region to be surveyed, unless it is the outside."""
    triangle = mesh.triangles[slot]
    if triangle.region != OUTSIDE:
        touch(mesh.lists, triangle.region, REDRAWN)
        if not triangle.flags & SEEDED:
            triangle.flags |= SEEDED
            push(mesh.lists, SEEDS, slot)


@routine
def touch_faced(mesh: Mesh, vertex: int, state: int) -> None:
    """Touches the regions that a visible vertex's arcs face."""
    triangles, side = mesh.triangles, mesh.vertices[vertex].place
    while True:
        if side_has(triangles, side, LONG_ARC):
            touch(mesh.lists, triangles[side >> 2].region, state)
            seed(mesh, side >> 2)
        side = turned(triangles, side)
        if side == mesh.vertices[vertex].place:
            break


@routine
def note_border(mesh: Mesh) -> None:
    """Remembers what lay inside each side of the cavity."""
    _, triangles, lists, _ = mesh
    for position in range(1, lists[CAVITY, 0] + 1):
        triangle = triangles[lists[CAVITY, position]]
        if triangle.flags & OPEN and triangle.region != OUTSIDE:
            touch(lists, triangle.region, REDRAWN)
    lists[BORDER, 0] = lists[BORDER_REGIONS, 0] = 0
    for position in range(1, lists[RING_SIDES, 0] + 1):
        outer = lists[RING_SIDES, position]
        if outer != NONE:
            inner = triangles[across(triangles, outer) >> 2]
            faced = inner.region if inner.flags & OPEN else _CLOSED
            push(lists, BORDER, outer)
            push(lists, BORDER_REGIONS, faced if side_has(triangles, outer, WALL) else _NO_WALL)


@routine
def label_patch(mesh: Mesh, inserted: bool) -> None:
    """Gives each new open triangle its region, merging those that a removal has joined."""
    _, triangles, lists, _ = mesh
    for position in range(1, lists[PATCH, 0] + 1):
        triangle = triangles[lists[PATCH, position]]
        triangle.region = OUTSIDE if on_frame(triangle) else UNNAMED
    for position in range(1, lists[BORDER, 0] + 1):
        outer, faced = lists[BORDER, position], lists[BORDER_REGIONS, position]
        inner, beyond = triangles[across(triangles, outer) >> 2], triangles[outer >> 2].region
        if not inner.flags & OPEN:
            continue
        is_wall = side_has(triangles, outer, WALL)
        if not is_wall:
            inner.region = merge(lists, inner.region, beyond)
        if inserted and is_wall:
            inner.region = beyond if faced == _NO_WALL else faced
        elif not inserted and faced >= 0:
            inner.region = merge(lists, inner.region, faced)
    if not inserted:
        _spread_labels(mesh)


@routine
def close_patch(mesh: Mesh) -> None:
    """Seeds every region that the patch has redrawn. Its triangles of the outside go in QUEUE."""
    _, triangles, lists, _ = mesh
    lists[QUEUE, 0] = 0
    for position in range(1, lists[BORDER, 0] + 1):
        outer = lists[BORDER, position]
        sealed = side_has(triangles, outer, WALL) and lists[BORDER_REGIONS, position] != _NO_WALL
        if not sealed:
            _seed_or_queue(mesh, outer >> 2)
    while lists[PATCH, 0]:
        slot = pop(lists, PATCH)
        triangles[slot].flags &= ~(FRESH | LISTED)
        _seed_or_queue(mesh, slot)


@routine
def enclose_bays(mesh: Mesh) -> None:
    """Relabels the parts of the outside that an insertion has cut off.

    One search spreads from each triangle in QUEUE, and those that meet or that both reach the frame
    become one. A search that runs out has found a bay. The last one left is the outside, which is
    therefore never walked.
    """
    _, triangles, lists, _ = mesh
    starts, searches, framed, done = lists[QUEUE, 0], 0, NONE, 0
    lists[QUEUE, 0] = 0
    for position in range(1, starts + 1):
        slot = lists[QUEUE, position]
        if triangles[slot].group == 0:
            searches += 1
            triangles[slot].group = lists[GROUP_PARENT, searches] = searches
            lists[GROUP_PENDING, searches] = 1
            push(lists, QUEUE, slot)
    while searches > 1:
        done += 1
        triangle = triangles[lists[QUEUE, done]]
        group = root(lists, GROUP_PARENT, triangle.group)
        if on_frame(triangle):
            if framed == NONE:
                framed = group
                lists[GROUP_PENDING, group] += 1
            searches -= _absorb(lists, group, framed)
        for k in range(3):
            if not triangle.flags & (WALL << k) and triangle.across[k] != NONE:
                beyond = triangles[triangle.across[k] >> 2]
                if beyond.group == 0:
                    beyond.group = group
                    lists[GROUP_PENDING, group] += 1
                    push(lists, QUEUE, triangle.across[k] >> 2)
                elif beyond.group != group:
                    searches -= _absorb(lists, group, beyond.group)
        lists[GROUP_PENDING, group] -= 1
        searches -= lists[GROUP_PENDING, group] == 0
    while lists[QUEUE, 0]:
        slot = pop(lists, QUEUE)
        if lists[GROUP_PENDING, root(lists, GROUP_PARENT, triangles[slot].group)] == 0:
            triangles[slot].region = UNNAMED
            seed(mesh, slot)
        triangles[slot].group = 0


@routine
def _absorb(lists: NDArray[int32], group: int, other: int) -> bool:
    other = root(lists, GROUP_PARENT, other)
    if other != group:
        lists[GROUP_PARENT, other] = group
        lists[GROUP_PENDING, group] += lists[GROUP_PENDING, other]
    return other != group


@routine
def _seed_or_queue(mesh: Mesh, slot: int) -> None:
    if mesh.triangles[slot].flags & OPEN:
        if mesh.triangles[slot].region == OUTSIDE:
            push(mesh.lists, QUEUE, slot)
        seed(mesh, slot)


@routine
def _spread_labels(mesh: Mesh) -> None:
    """Carries labels from the border to the rest of the patch."""
    _, triangles, lists, _ = mesh
    lists[QUEUE, 0] = 0
    for position in range(1, lists[PATCH, 0] + 1):
        triangle = triangles[lists[PATCH, position]]
        if triangle.flags & OPEN and triangle.region != UNNAMED:
            push(lists, QUEUE, lists[PATCH, position])
    while lists[QUEUE, 0]:
        triangle = triangles[pop(lists, QUEUE)]
        for k in range(3):
            if not triangle.flags & (WALL << k) and triangle.across[k] != NONE:
                beyond = triangles[triangle.across[k] >> 2]
                if beyond.flags & FRESH:
                    if beyond.region == UNNAMED:
                        push(lists, QUEUE, triangle.across[k] >> 2)
                    beyond.region = merge(lists, beyond.region, triangle.region)
