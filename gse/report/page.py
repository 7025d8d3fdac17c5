"""A page of text, tables and charts, as one file that opens offline. All text is escaped."""

import json
from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gse.recording.folder import drafted

BLUE, ORANGE, GREEN, RED, PURPLE, INK = "#1f6fc4", "#e07b00", "#1b8a5a", "#c8372d", "#7a4fb3", "#1c2430"
GREY = "#aab2bd"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, RED, "#0f9aa8", "#8a6d3b", INK)


def _numbers(values: ArrayLike) -> dict[str, str]:
    """As one of Plotly's typed arrays, which is far quicker to write than decimals. NaN makes a gap."""
    numbers = np.asarray(values, float)
    singles = np.where(np.abs(numbers) < np.finfo(np.float32).max, numbers, np.nan).astype("<f4")
    return {"dtype": "f4", "bdata": b64encode(singles.tobytes()).decode()}


def _label(text: str) -> str:
    """Plotly reads tags in its labels."""
    return escape(text, quote=False)


class Chart:
    """A Plotly figure, as plain data."""

    def __init__(
        self, x_label: str, y_label: str, *, log: bool = False, log_x: bool = False, height: int = 270
    ) -> None:
        axis = {"gridcolor": "#e9edf2", "zerolinecolor": "#c5ccd6", "automargin": True}
        axis |= {"exponentformat": "power", "minexponent": 5, "minorloglabels": "complete"}
        self._data: list[dict[str, Any]] = []
        self._layout: dict[str, Any] = {
            "height": height,
            "margin": {"l": 60, "r": 15, "t": 34, "b": 42},
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
            "legend": {
                "orientation": "h",
                "itemsizing": "constant",
                "x": 0,
                "y": 1,
                "yanchor": "bottom",
                "traceorder": "normal",
            },
            "xaxis": {"title": {"text": _label(x_label)}, **axis}
            | ({"type": "log", "dtick": 1, "tickformat": ",~r"} if log_x else {}),
            "yaxis": {"title": {"text": _label(y_label), "standoff": 12}, "ticklabelstandoff": 3, **axis}
            | {"type": "log" if log else "linear"},
            "shapes": [],
            "annotations": [],
        }

    def _trace(self, x: ArrayLike, y: ArrayLike, name: str, **style: Any) -> Self:
        listed = bool(name) and bool(np.isfinite(np.asarray(y, float)).any())
        trace = {"x": _numbers(x), "y": _numbers(y), "name": _label(name), "showlegend": listed}
        self._data.append(trace | style)
        return self

    def line(
        self, x: ArrayLike, y: ArrayLike, name: str, colour: str, dash: str = "solid", width: float = 1.6
    ) -> Self:
        return self._trace(x, y, name, mode="lines", line={"color": colour, "width": width, "dash": dash})

    def dots(
        self, x: ArrayLike, y: ArrayLike, name: str, colour: str, size: int = 3, symbol: str = "circle"
    ) -> Self:
        return self._trace(
            x, y, name, mode="markers", marker={"color": colour, "size": size, "symbol": symbol}
        )

    def notes(self, texts: Iterable[str]) -> Self:
        """What each point of the last trace says under the pointer."""
        self._data[-1]["hovertext"] = list(map(_label, texts))
        return self

    def categories(self, axis: str, labels: Sequence[str]) -> Self:
        """Name the values 0, 1, 2 and so on of the "x" or "y" axis, if there are any labels."""
        if labels:
            ticks = {"tickvals": list(range(len(labels))), "ticktext": list(map(_label, labels))}
            self._layout[f"{axis}axis"] |= ticks | {"range": [-0.5, len(labels) - 0.5], "zeroline": False}
        return self

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str, colour: str = BLUE) -> Self:
        edge = {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
        self._trace(x, low, "", **edge)
        return self._trace(x, high, name, fill="tonexty", fillcolor=_faint(colour, 0.18), **edge)

    def span(self, start: float, end: float, colour: str, label: str = "", row: int = 0) -> Self:
        """Shade a stretch of the x axis. Labels of neighbours go on different rows."""
        edge = {"width": 1, "color": _faint(colour, 0.35)}
        box = {"type": "rect", "x0": start, "x1": end, "y0": 0, "y1": 1, "yref": "paper", "layer": "below"}
        self._layout["shapes"].append(box | {"fillcolor": _faint(colour, 0.09), "line": edge})
        if label:
            place = {
                "x": start,
                "y": 0.01 + 0.06 * row,
                "yref": "paper",
                "xanchor": "left",
                "yanchor": "bottom",
            }
            text = {"text": _label(label), "showarrow": False, "font": {"color": colour}}
            text["bgcolor"] = _faint("#ffffff", 0.8)  # Lines may run behind it.
            self._layout["annotations"].append(place | text)
        return self

    def zoom(self, low: float, high: float) -> Self:
        """The first view of the y axis. A double click shows all."""
        logarithmic = self._layout["yaxis"]["type"] == "log"
        ends = np.log10([low, high]) if logarithmic else [low, high]
        self._layout["yaxis"]["range"] = [float(end) if np.isfinite(end) else None for end in ends]
        return self

    def moment(self, x: float, colour: str, label: str = "", row: int = 0, *, early: bool = True) -> Self:
        """A vertical line. Labels of neighbours go on different rows, and after the line if it is `early`."""
        ends = {"type": "line", "x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper"}
        self._layout["shapes"].append(ends | {"line": {"width": 1.2, "color": colour, "dash": "dash"}})
        if label:
            place = {"x": x, "y": 0.95 - 0.07 * row, "yref": "paper", "xanchor": "left" if early else "right"}
            text = {"text": _label(label), "showarrow": False, "font": {"color": colour}}
            self._layout["annotations"].append(place | text | {"bgcolor": _faint("#ffffff", 0.8)})
        return self

    def area(self, x: ArrayLike, y: ArrayLike, name: str, colour: str, edge: float = 0) -> Self:
        """Closed outlines, filled. NaN parts one from the next."""
        outline = {"mode": "lines", "line": {"width": edge, "color": colour}, "hoverinfo": "skip"}
        return self._trace(x, y, name, fill="toself", fillcolor=_faint(colour, 0.16), **outline)

    def to_scale(self) -> Self:
        """Give both axes one scale, so that a circle looks round."""
        self._layout["yaxis"] |= {"scaleanchor": "x", "scaleratio": 1}
        return self

    def follow_links(self, per_second: float, duration_s: float) -> Self:
        """The x axis is time, with so many units in a second, and moves to the time of a clicked link."""
        self._layout["meta"] = {"per_second": per_second, "reach_s": max(duration_s / 20, 60)}
        return self

    def as_data(self) -> dict[str, Any]:
        return {"data": self._data, "layout": self._layout}


def _faint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def _time_link(time_s: float, text: str) -> str:
    return f'<a href="#" data-time="{time_s:.3f}">{escape(text)}</a>'


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self._body: list[str] = []
        self._charts: list[Chart] = []

    def section(self, heading: str, text: str = "") -> None:
        self._body.append(f"<h2>{escape(heading)}</h2>")
        self.text(text)

    def heading(self, heading: str) -> None:
        self._body.append(f"<h3>{escape(heading)}</h3>")

    def alarm(self, text: str) -> None:
        self._body.append(f'<p class="alarm" role="alert">{escape(text)}</p>')

    def text(self, text: str) -> None:
        if text:
            self._body.append(f"<p>{escape(text)}</p>")

    def input_notes(self, notes: Sequence[str]) -> None:
        if notes:
            self.section("Notes on the input")
        for note in notes:
            self.text(note)

    def items(self, sentences: Iterable[str]) -> None:
        self._body.append("<ul>" + "".join(f"<li>{escape(each)}</li>" for each in sentences) + "</ul>")

    def listing(self, text: str) -> None:
        self._body.append(f"<pre>{escape(text)}</pre>")

    def link(self, text: str, address: str) -> None:
        self._body.append(f'<p><a href="{escape(address)}">{escape(text)}</a></p>')

    def table(self, rows: Iterable[Sequence[str]], header: Sequence[str] = (), scrolls: bool = True) -> None:
        """With a header, a long one may scroll. With none, the first cell of each row is its heading."""
        lines = ["".join(f"<th>{escape(cell)}</th>" for cell in header)] if header else []
        for first, *others in rows:
            tag = "td" if header else "th"
            lines.append(f"<{tag}>{escape(first)}</{tag}>" + "".join(f"<td>{escape(c)}</td>" for c in others))
        kind, body = "list" if header and scrolls else "facts", "</tr>\n<tr>".join(lines)
        self._body.append(f'<div class="{kind}"><table><tr>{body}</tr></table></div>')

    def story(self, paragraphs: Iterable[tuple[float | None, str]]) -> None:
        """Where a paragraph names its time as "1,234 s", that is a link which moves the charts there."""
        lines = []
        for time_s, text in paragraphs:
            before, time, after = text.partition(f"{time_s:,.0f} s") if time_s is not None else (text, "", "")
            link = _time_link(time_s, time) if time_s is not None and time else ""
            lines.append(f"<p>{escape(before)}{link}{escape(after)}</p>")
        self._body.append(f'<div class="story">{"".join(lines)}</div>')

    def timeline(self, rows: Iterable[tuple[float, Sequence[str]]], header: Sequence[str]) -> None:
        """A table of times and texts. A click on either moves the charts to that time."""
        lines = ["".join(f"<th>{escape(cell)}</th>" for cell in ("time (s)", *header))]
        for time_s, texts in rows:
            cells = (_time_link(time_s, text) if text else "" for text in (f"{time_s:,.0f}", *texts))
            lines.append("".join(f"<td>{cell}</td>" for cell in cells))
        body = "</tr>\n<tr>".join(lines)
        self._body.append(f'<div class="list"><table><tr>{body}</tr></table></div>')

    def drawing(self, svg: str) -> None:
        """It is not escaped, so it must hold none of the user's text."""
        self._body.append(svg)

    def charts(self, *charts: Chart) -> None:
        """One row of charts."""
        self._charts += charts
        self._body.append('<div class="row">' + '<div class="chart"></div>' * len(charts) + "</div>")

    def write(self, path: Path) -> None:
        fields = {
            "title": escape(self._title),
            "body": "\n".join(self._body),
            "charts": json.dumps([chart.as_data() for chart in self._charts]).replace("<", "\\u003c"),
        }
        before, after = (
            Template(part).substitute(fields).encode("utf-8", "replace")
            for part in files(__package__).joinpath("page.html").read_text("utf-8").split("$plotly")
        )
        with drafted(path) as draft, draft.open("wb") as file:
            file.writelines([before, files(__package__).joinpath("plotly.min.js").read_bytes(), after])
