"""Brings the failed cells into line with a list of the cells and sites that are down."""

from cechd import text
from cechd.daemon.state.state_store import StateStore
from cechd.errors import InputError
from cechd.model.events import Event, Off, On
from cechd.model.replies import Downed
from cechd.model.requests import Down
from cechd.model.state import no_such

_UNKNOWN_LISTED = 100


def apply_down_list(store: StateStore, request: Down) -> Downed:
    """Takes no step if the network agrees with the list already."""
    layers = list(store.network.layers())
    if request.layer is not None and request.layer not in layers:
        raise no_such("layer", request.layer, layers)
    names, cells = dict.fromkeys(request.names), store.network.cells
    # A name that is both a cell's and a site's stands for the cell.
    sites = {name for name in names if name not in cells}
    met: set[str | None] = set()
    failing: list[Event] = []
    returning: list[Event] = []
    down = 0
    for cell in cells.values():
        if request.layer not in (None, cell.layer):
            continue
        if cell.id in names or cell.site in sites:
            met.update((cell.id, cell.site))
            down += 1
            if cell.state != "fault":
                failing.append(Off(cell.id, "fault"))
        elif cell.state == "fault":
            returning.append(On(cell.id))
    unknown = [name for name in names if name not in met]
    if names and not met:
        within = "" if request.layer is None else f" in layer {request.layer!r}"
        raise InputError(
            f"no name in the list is a cell or a site{within} ({text.some(unknown, 3)}), so "
            "nothing was changed; compare it with `cechd cells`"
        )
    reconciled = ([request.layer] if request.layer else layers) if request.reconcile else []
    if not request.dry_run:
        store.apply(returning + failing, "submitted")
        if request.reconcile:
            store.synced(reconciled)
    unreconciled = [layer for layer in store.unreconciled() if layer not in reconciled]
    return Downed(
        step=store.head.step,
        failed=len(failing),
        restored=len(returning),
        down=down,
        unknown=unknown[:_UNKNOWN_LISTED],
        unknown_count=len(unknown),
        dry_run=request.dry_run,
        stale=bool(unreconciled),
        unreconciled=unreconciled,
    )
