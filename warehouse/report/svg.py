"""Small SVG charts.

A directory's report has thousands. A plotting library takes some 50 ms and 30 kB for each; these take
under 1 ms and 3 kB. Their look comes from classes in the report's style sheet.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from markupsafe import Markup, escape

WIDTH, HEIGHT = 420, 270
_LEFT, _RIGHT, _TOP, _BOTTOM = 50, 12, 10, 42  # the side margins grow to fit the ticks
_DIGIT = 7.4  # its width in the widest of the usual fonts
COLOURS = 6  # more series than this are told apart by dashes too


def ticks(low: float, high: float) -> list[float]:
    """Return up to about six round numbers that cover the range."""
    span = high - low if high - low > 1e-9 else abs(high) or 1.0
    size = 10.0 ** math.floor(math.log10(span / 5))
    step = next(size * factor for factor in (1, 2, 5, 10) if span / (size * factor) <= 6.5)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return [round(i * step, 10) for i in range(first, max(last, first + 1) + 1)]


@dataclass(frozen=True)
class Figure:
    svg: Markup
    legend: list[tuple[str, str]]  # (classes of the swatch, label)


class Chart:
    """Marks are clipped to the plot. `x_names` labels the positions 0, 1, … in place of numbers."""

    def __init__(
        self, x_label: str, y_label: str, x: tuple[float, float], y: tuple[float, float], x_names: Sequence[str] = ()
    ) -> None:
        self._y_ticks = ticks(*y)
        self._x_ticks = dict(enumerate(x_names)) if x_names else {tick: f"{tick:g}" for tick in ticks(*x)}
        self._x_range = x if x_names else (min(self._x_ticks), max(self._x_ticks))
        last = "" if x_names else f"{self._x_range[1]:g}"
        self._right = max(_RIGHT, math.ceil(len(last) * _DIGIT / 2) + 1)
        self._left = max(_LEFT, math.ceil(max(len(f"{tick:g}") for tick in self._y_ticks) * _DIGIT) + 22)
        self._labels = escape(x_label), escape(y_label)
        self._marks: list[str] = []
        self._legend: list[tuple[str, str]] = []

    def _x(self, value: float) -> float:
        low, high = self._x_range
        return round(self._left + (value - low) / (high - low) * (WIDTH - self._left - self._right), 1)

    def _y(self, value: float) -> float:
        low, high = self._y_ticks[0], self._y_ticks[-1]
        return round(HEIGHT - _BOTTOM - (value - low) / (high - low) * (HEIGHT - _TOP - _BOTTOM), 1)

    def _path(self, xs: Iterable[float], ys: Iterable[float]) -> str:
        return "M" + " ".join(f"{self._x(x):g},{self._y(y):g}" for x, y in zip(xs, ys, strict=True))

    def _add(self, style: str, path: str, label: str | None) -> None:
        self._marks.append(f'<path class="{style}" d="{path}"/>')
        if label:
            self._legend.append((style, label))

    def line(
        self, xs: Iterable[float], ys: Iterable[float], series: int, label: str | None = None, dashed: bool = False
    ) -> None:
        self._add(f"line c{series % COLOURS}{' dashed' * (dashed or series >= COLOURS)}", self._path(xs, ys), label)

    def lines(self, curves: Iterable[tuple[Iterable[float], Iterable[float]]], style: str, label: str) -> None:
        """Draw several lines in one style, under one label."""
        self._add(f"line {style}", "".join(self._path(xs, ys) for xs, ys in curves), label)

    def dots(self, xs: Iterable[float], ys: Iterable[float], style: str, label: str | None = None) -> None:
        """Draw dots. `style` is a colour class, which `hollow`, `small` or both may follow."""
        radius = 2 if "small" in style else 3.5
        circle = f"m-{radius},0a{radius},{radius} 0 1 0 {2 * radius},0a{radius},{radius} 0 1 0 -{2 * radius},0"
        self._add(
            f"dots {style}",
            "".join(f"M{self._x(x):g},{self._y(y):g}{circle}" for x, y in zip(xs, ys, strict=True)),
            label,
        )

    def band(self, xs: Sequence[float], low: Sequence[float], high: Sequence[float], label: str) -> None:
        self._add("band c0", self._path([*xs, *reversed(xs)], [*low, *reversed(high)]) + "Z", label)

    def bars(self, xs: Iterable[float], heights: Iterable[float], width: float, style: str, label: str) -> None:
        corners = (
            ([x, x, x + width, x + width], [0, height, height, 0]) for x, height in zip(xs, heights, strict=True)
        )
        self._add(f"bars {style}", "".join(self._path(*shape) + "Z" for shape in corners), label)

    def figure(self, title: str) -> Figure:
        right, bottom = WIDTH - self._right, HEIGHT - _BOTTOM
        plot = f"{self._left - 4} {_TOP - 4} {right - self._left + 8} {bottom - _TOP + 4}"
        grid = "".join(f"M{self._left},{self._y(tick):g}H{right}" for tick in self._y_ticks)
        y_ticks = "".join(
            f'<text x="{self._left - 6}" y="{self._y(tick) + 4:g}">{tick:g}</text>' for tick in self._y_ticks
        )
        x_ticks = "".join(
            f'<text x="{self._x(tick):g}" y="{bottom + 16}">{escape(name)}</text>'
            for tick, name in self._x_ticks.items()
        )
        svg = (
            f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escape(title)}">'
            f'<path class="grid" d="{grid}"/>'
            f'<g text-anchor="end">{y_ticks}</g><g text-anchor="middle">{x_ticks}'
            f'<text x="{(self._left + right) / 2:g}" y="{HEIGHT - 6}">{self._labels[0]}</text>'
            f'<text transform="translate(13 {(_TOP + bottom) / 2:g}) rotate(-90)">{self._labels[1]}</text></g>'
            f'<svg x="{self._left - 4}" y="{_TOP - 4}" width="{right - self._left + 8}" height="{bottom - _TOP + 4}" '
            f'viewBox="{plot}">'
            f"{''.join(self._marks)}</svg></svg>"
        )
        return Figure(Markup(svg), self._legend)
