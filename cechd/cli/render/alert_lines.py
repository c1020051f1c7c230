"""Prints alerts one by one, in columns that stay put however long the stream runs."""

from collections.abc import Iterable

from cechd import text
from cechd.cli.render import output
from cechd.cli.render.layout import row_lines
from cechd.cli.render.output import Styled
from cechd.model.alerts import KINDS, Alert
from cechd.model.severity import SEVERITIES, Severity

_STYLES: dict[Severity, str] = {
    "critical": "bold white on red",
    "major": "bold red",
    "minor": "yellow",
    "warning": "cyan",
    "info": "green",
}
_ROOM_FOR_DATES = 110
_NARROWEST_SUMMARY = 20


def print_alerts(alerts: Iterable[Alert], *, dates: bool = False) -> None:
    """Dates are shown where asked for and there is room; otherwise the time of day alone."""
    dates = dates and output.width() >= _ROOM_FOR_DATES
    output.print_lines(line for alert in alerts for line in _lines(alert, dates))


def _lines(alert: Alert, dates: bool) -> Iterable[list[Styled]]:
    stamp = []
    if alert.time:
        time = text.moment(alert.time)
        stamp = [Styled(f"{alert.seq:>4}", "dim"), Styled(time if dates else time[-8:], "dim")]
    summary = alert.summary
    if alert.layer and alert.layer not in summary:
        summary = f"{alert.layer}: {summary}"
    row = [
        *stamp,
        Styled(alert.severity, _STYLES[alert.severity]),
        Styled(alert.kind, "bold" if alert.kind in ("hole.opened", "hole.closed") else ""),
        Styled(text.safe(summary), ""),
    ]
    widths = [*(len(text) for text, _ in stamp), max(map(len, SEVERITIES)), max(map(len, KINDS))]
    room = output.width() - sum(widths) - 2 * len(widths)
    # Padding a line to the width of a pipe would only have to be stripped again.
    widths.append(min(max(room, _NARROWEST_SUMMARY), 2 * len(row[-1].text)))
    return row_lines(row, widths, [False] * len(row))
