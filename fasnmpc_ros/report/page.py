"""A self-contained HTML page. All text that goes in is escaped."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222 }
body { max-width: 1100px; margin: 2em auto; padding: 0 1em }
h1, p { overflow-wrap: anywhere }
/* On a phone, what is wide scrolls by itself, and stays large enough to read. */
.wide { overflow-x: auto }
img { max-width: 100%; min-width: 640px }
td { white-space: nowrap }
td.prose { white-space: normal; min-width: 18em }
table { border-collapse: collapse; margin: 1em 0 }
th, td { padding: .25em .9em; border-bottom: 1px solid #ddd; text-align: left }
.warning { background: #fff3cd; border-left: 4px solid #e69f00; padding: .4em .8em }
"""
_PROSE_CHARACTERS = 40


def _cell(tag: str, text: str) -> str:
    return f"<{tag}{' class=prose' * (len(text) > _PROSE_CHARACTERS)}>{escape(text)}</{tag}>"


class Page:
    def __init__(self, title: str) -> None:
        self._parts = [
            '<!doctype html>\n<html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width">',
            f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>",
        ]

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str, warning: bool = False) -> None:
        self._parts.append(f"<p{' class=warning' * warning}>{escape(text)}</p>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        def line(tag: str, cells: Sequence[object]) -> str:
            return "<tr>" + "".join(_cell(tag, str(cell)) for cell in cells) + "</tr>"

        lines = line("th", header), *(line("td", row) for row in rows)
        self._parts += ["<div class=wide><table>", *lines, "</table></div>"]

    def figure(self, title: str, figure: Figure, caption: str = "") -> bytes:
        """Returns the picture as PNG."""
        picture = io.BytesIO()
        figure.savefig(
            picture,
            format="png",
            dpi=100,
            metadata={"Software": None},
            pil_kwargs={"compress_level": 3},
        )
        self.heading(title)
        if caption:
            self.text(caption)
        data = base64.b64encode(picture.getvalue()).decode()
        image = f'<img alt="{escape(title)}" src="data:image/png;base64,{data}">'
        self._parts.append(f"<div class=wide>{image}</div>")
        return picture.getvalue()

    def write(self, path: Path) -> None:
        path.write_text("\n".join(self._parts) + "\n</html>\n", encoding="utf-8", errors="replace")
