"""Prints alerts one by one, in columns."""

from collections.abc import Iterable

from cechd import text
from cechd.cli.render import output
from cechd.cli.render.layout import row_lines
from cechd.cli.render.output import Styled
from cechd.model.alerts import Alert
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
_KIND_WIDTH = len("coverage.gained")
"""Fits every kind but those that begin with `service.`, which widen the column."""
_BOLD_KINDS = ("hole.opened", "hole.closed", "outage.opened", "outage.closed")


def print_alerts(alerts: Iterable[Alert], *, dates: bool = False) -> None:
    """Dates are shown where asked for and there is room; otherwise the time of day alone."""
    dates = dates and output.width() >= _ROOM_FOR_DATES
    alerts = list(alerts)
    kind_width = max([_KIND_WIDTH, *(len(alert.kind) for alert in alerts)])
    output.print_lines(line for alert in alerts for line in _lines(alert, dates, kind_width))


def _summary(alert: Alert) -> str:
    """The summary, with the layer or service in front, and the id of an outage behind."""
    summary, name = alert.summary, alert.layer or alert.service
    if name and not summary.startswith(f"{name}: "):
        summary = f"{name}: {summary}"
    return f"{summary} (outage {alert.outage.id})" if alert.outage else summary


def _lines(alert: Alert, dates: bool, kind_width: int) -> Iterable[list[Styled]]:
    stamp = []
    if alert.time:
        time = text.moment(alert.time)
        stamp = [Styled(f"{alert.seq:>4}", "dim"), Styled(time if dates else time[-8:], "dim")]
    row = [
        *stamp,
        Styled(alert.severity, _STYLES[alert.severity]),
        Styled(text.safe(alert.kind), "bold" if alert.kind in _BOLD_KINDS else ""),
        Styled(text.safe(_summary(alert)), ""),
    ]
    widths = [*(len(text) for text, _ in stamp), max(map(len, SEVERITIES)), kind_width]
    room = output.width() - sum(widths) - 2 * len(widths)
    # Padding a line to the width of a pipe would only have to be stripped again.
    widths.append(min(max(room, _NARROWEST_SUMMARY), 2 * len(row[-1].text)))
    return row_lines(row, widths, [False] * len(row))
