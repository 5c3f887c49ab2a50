"""A Matplotlib window that is cheap to keep up to date."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from time import monotonic
from typing import TYPE_CHECKING, Any

from cfdpf_ros.display.drawing import Style
from cfdpf_ros.machine import has_display

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

WINDOWLESS_BACKENDS = ('agg', 'cairo', 'pdf', 'pgf', 'ps', 'svg', 'template')
#: Drawing aims at no more than this share of the time, which leaves the cores to the filters.
DUTY = 0.2
#: Seconds between frames, however slow the last one was.
LONGEST_PAUSE = 2.0


def can_open_window() -> bool:
    """Tell whether a window can open: there is a screen, and Matplotlib has a toolkit for it."""
    if not has_display():
        return False
    from matplotlib import pyplot

    try:
        pyplot.switch_backend(pyplot.get_backend())
    except ImportError:
        return False
    return pyplot.get_backend().lower() not in WINDOWLESS_BACKENDS


class Window:
    """Blits the moving artists over a saved background, which is redrawn if the axes change."""

    def __init__(self, title: str, size: tuple[float, float]) -> None:
        from matplotlib import pyplot

        self._pyplot = pyplot
        self.figure = pyplot.figure(figsize=size)
        self._canvas: Any = self.figure.canvas
        self._moving: list[Artist] = []
        self._background: Any = None
        self._frame: list[Any] = []
        self._next_frame = -math.inf
        self._canvas.mpl_connect('draw_event', self._after_full_drawing)
        if self._canvas.required_interactive_framework and (manager := self._canvas.manager):
            manager.set_window_title(title)
            manager.show()

    @property
    def is_open(self) -> bool:
        """Whether it is still there."""
        return self._pyplot.fignum_exists(self.figure.number)

    def close(self) -> None:
        """Close it."""
        self._pyplot.close(self.figure)

    def line(self, axes: Axes, style: Style, **more: Any) -> Line2D:
        """Return an empty line whose data may change from frame to frame."""
        [line] = axes.plot([], [], **style, **more)
        self.repaint([line])
        return line

    def repaint(self, artists: Iterable[Artist]) -> None:
        """Draw these artists in every frame, in z-order with the others that are repainted."""
        for artist in artists:
            artist.set_animated(self._canvas.supports_blit)
            self._moving.append(artist)

    def turn(self, update: Callable[[], None] | None) -> None:
        """Respond to the user and, if a frame is due, show what `update` changes."""
        if not self.is_open:
            return
        if update and (began := monotonic()) >= self._next_frame:
            update()
            self._render()
            self._next_frame = began + min((monotonic() - began) / DUTY, LONGEST_PAUSE)
        self._canvas.flush_events()

    def _render(self) -> None:
        if self._background is None or self._frame != self._describe_frame():
            self._canvas.draw()
        else:
            self._canvas.restore_region(self._background)
            self._paint()
            self._canvas.blit()

    def _after_full_drawing(self, event: Any) -> None:
        self._background = None
        if self._canvas.supports_blit and not event.canvas.is_saving():
            self._background = self._canvas.copy_from_bbox(self.figure.bbox)
            self._frame = self._describe_frame()
            self._paint()

    def _describe_frame(self) -> list[Any]:
        return [(axes.viewLim.bounds, axes.get_xlabel()) for axes in self.figure.axes]

    def _paint(self) -> None:
        for artist in sorted(self._moving, key=lambda artist: artist.get_zorder()):
            self.figure.draw_artist(artist)
