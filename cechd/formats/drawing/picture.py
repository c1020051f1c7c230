"""Chooses the panels of a picture, and has them painted."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, islice
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from cechd import text
from cechd.errors import InputError
from cechd.formats.drawing import frame, marks, notes, paint
from cechd.formats.drawing.framing import Framing, choose_plane, choose_view
from cechd.formats.drawing.page import MOST_CLOSE_UPS, Note, PageLayout, caption, lay_out
from cechd.formats.drawing.panel import Panel
from cechd.formats.drawing.projected import DrawnOutage, ProjectedDomain
from cechd.formats.drawing.shading import Shading
from cechd.formats.writing.domain_view import DomainView
from cechd.model.alerts import Hole
from cechd.model.services import ServiceSummary

Show = Literal["auto", "cells", "complex", "both"]

_MOST_LABELS = 8
_SMALL_HOLE = 1 / 20
"""A hole under this share of the view may get a close-up, once the cells are small too."""
_SMALL_OUTAGE = 1 / 4
_TINY_OUTAGE = 1 / 12
"""Under these shares of the view, an outage is worth a full panel, and a small close-up."""
_DIMENSION_STEPS = ([2, 3, 4, 5, 6], [2, 3, 5, 10, 20], [2, 5, 10, 30, 100])
"""The dimensions at which the shade darkens, from sparse networks to dense ones."""


@dataclass(frozen=True)
class AfterPlan:
    domain: DomainView
    lost: bool
    gained: bool
    """Whether the plan lost any ground, and whether it gained any."""


class Picture:
    def __init__(
        self,
        domain: DomainView,
        framing: Framing,
        show: Show = "auto",
        after: AfterPlan | None = None,
    ) -> None:
        self.plane = choose_plane(domain, framing)
        domains = [domain, after.domain] if after else [domain]
        self.grounds = [ProjectedDomain(each, self.plane) for each in domains]
        self.after = after
        self.framing = framing
        self.view = choose_view(self.grounds, framing)
        self.show = show
        self._wants_complex = show != "cells" and (show != "auto" or domain.kind == "layer")
        self.complexes = self._find_complexes() if self._wants_complex else []

    @property
    def lacks_complex(self) -> bool:
        """Whether the complex was left out because it is too large to draw."""
        return self._wants_complex and not self.complexes

    def draw(self, title: str, subtitle: str, more_notes: Sequence[Note] = ()) -> PageLayout:
        first, aspect = self.grounds[0], self.view.width / self.view.height
        panels: list[tuple[ProjectedDomain, Shading | None]] = []
        panels += [(ground, None) for ground in self.grounds if self.show != "complex"]
        panels += zip(self.grounds, self.complexes, strict=False)
        outages, holes = self._hard_to_see()
        # The worst outage matters most, so it gets a full panel if one is free.
        worst_is_small = bool(outages) and outages[0] is first.outages[0]
        worst = outages.pop(0) if worst_is_small and len(panels) == 1 else None
        outages = [each for each in outages if each.box.span < _TINY_OUTAGE * self.view.span]
        subjects: list[DrawnOutage | Hole] = [*outages, *holes]
        del subjects[MOST_CLOSE_UPS:]
        page, main, squares = lay_out(len(panels) + bool(worst), aspect, len(subjects))
        enlarged = [each for each in subjects[: len(squares)] if isinstance(each, Hole)]
        for axes, (ground, shading) in zip(main, panels, strict=False):
            self._paint(Panel(axes, self.view, page.legend), ground, shading, enlarged)
        for axes, subject in zip(squares, subjects, strict=False):
            self._close_up(page, axes, subject, 1, size=9)
        if worst:
            self._close_up(page, main[1], worst, aspect, size=10.5)
        lines = notes.outage_notes(first)
        lines += notes.plan_note(first.domain, self.after.domain) if self.after else []
        page.head(title, subtitle, [*lines, *more_notes])
        return page

    def _find_complexes(self) -> list[Shading]:
        complexes = [found for ground in self.grounds if (found := ground.complex_in(self.view))]
        if len(complexes) == len(self.grounds):
            return complexes
        if self.show == "auto":
            return []
        raise InputError(
            "the complex in view is too large to draw; "
            "narrow the view with --bbox or --hole, or give --show cells"
        )

    def _inside(self, holes: list[Hole]) -> list[Hole]:
        return list(compress(holes, self.view.meets(self.plane.project([h.point for h in holes]))))

    def _hard_to_see(self) -> tuple[list[DrawnOutage], list[Hole]]:
        """The worst of the small outages, and the largest of the small holes."""
        ground, span = self.grounds[0], self.view.span
        if self.after or self.framing.hole or self.framing.outage or self.show != "auto":
            return [], []
        outages = [
            each
            for each in ground.outages[: notes.MOST_OUTAGES]
            if self.view.meets(each.point[None])[0] and each.box.span < _SMALL_OUTAGE * span
        ]
        # On a service's picture, old holes would only distract from the outages.
        distracting = ground.outages and ground.domain.kind == "service"
        if distracting or 5 * ground.typical_radius(self.view) > _SMALL_HOLE * span:
            return outages, []
        holes = self._inside(ground.old_holes)
        small = (hole for hole in holes if ground.hole_view(hole, 0).span < _SMALL_HOLE * span)
        return outages, list(islice(small, MOST_CLOSE_UPS))

    def _close_up(
        self, page: PageLayout, axes: Axes, subject: DrawnOutage | Hole, aspect: float, size: float
    ) -> None:
        ground = self.grounds[0]
        if isinstance(subject, Hole):
            view, name, area = ground.hole_view(subject, 0.4), f"Hole {subject.id}", subject.area
        else:
            view, name = ground.outage_view(subject, 0.15), f"Outage {subject.label}"
            area = subject.outage.area
        panel = Panel(axes, view.shaped(aspect), page.legend)
        frame.set_view(axes, panel.view)
        axes.set(xticks=[], yticks=[])
        paint.cover(panel, ground)
        focus = subject if isinstance(subject, Hole) else None
        paint.holes(panel, ground, focus, muted=bool(ground.outages))
        paint.lost_ground(panel, ground)
        marks.masts(panel, ground)
        marks.places(panel, ground)
        marks.site_labels(panel, ground)
        frame.draw_scale(axes, panel.view, self.plane)
        caption(axes, name, text.named_area(area, self.plane.geographic), size)

    def _paint(
        self, panel: Panel, ground: ProjectedDomain, shading: Shading | None, enlarged: list[Hole]
    ) -> None:
        frame.draw_grid(panel.axes, self.view, self.plane)
        frame.set_view(panel.axes, self.view)
        before = self.grounds[0]
        if shading:
            radius = before.typical_radius(self.view)
            paint.simplices(panel, shading, radius, self._dimension_steps())
        else:
            paint.cover(panel, ground)
            marks.masts(panel, ground)
            marks.places(panel, ground)
            if self.after and ground is not before:
                paint.change(panel, before, ground, lost=self.after.lost, gained=self.after.gained)
        paint.holes(
            panel, ground, None if self.after else self.framing.hole, muted=bool(before.outages)
        )
        paint.lost_ground(panel, ground)
        if not shading or self.show == "complex":
            # The labels of the notes are those from before the plan.
            if ground is before:
                marks.outage_badges(panel, ground)
            if not shading:
                marks.site_labels(panel, ground)
            holes = ground.holes
            if ground.domain.kind == "service" and ground.outages and not self.framing.hole:
                holes = [h for h in ground.old_holes if h.area**0.5 > self.view.span / 100]
            marks.hole_labels(panel, ground, enlarged + self._inside(holes)[:_MOST_LABELS])
        if self.plane.geographic:
            frame.draw_scale(panel.axes, self.view, self.plane)
        caption(panel.axes, *self._caption(ground, of_complex=shading is not None))

    def _dimension_steps(self) -> list[int]:
        """The same in every panel, and fine enough that the darkest shade is the exception."""
        dims = self.complexes[0].dims
        typical = float(np.median(dims)) if len(dims) else 0
        return next((s for s in _DIMENSION_STEPS if typical <= s[-1]), _DIMENSION_STEPS[-1])

    def _caption(self, ground: ProjectedDomain, *, of_complex: bool) -> tuple[str, str]:
        summary = ground.domain.summary
        betti = f"β₀ = {summary.beta0:,}   β₁ = {summary.beta1:,}"
        cover = (
            f"{summary.active:,} on, {text.named_area(summary.covered_area, summary.geographic)}"
        )
        moment = "Before" if ground is self.grounds[0] else "After"
        if of_complex:
            return f"Complex {moment.lower()}" if self.after else "Čech complex", betti
        if isinstance(summary, ServiceSummary) and summary.served is not None:
            cover += f", {text.people(summary.served)} served"
        elif not self.complexes:
            cover += f"   {betti}"
        return moment if self.after else "Cells", cover
