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
img { max-width: 100% }
table { border-collapse: collapse; margin: 1em 0 }
th, td { padding: .25em .9em; border-bottom: 1px solid #ddd; text-align: left }
.warning { background: #fff3cd; border-left: 4px solid #e69f00; padding: .4em .8em }
"""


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
            return "<tr>" + "".join(f"<{tag}>{escape(str(c))}</{tag}>" for c in cells) + "</tr>"

        self._parts += ["<table>", line("th", header), *(line("td", r) for r in rows), "</table>"]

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
        self._parts.append(f'<img alt="{escape(title)}" src="data:image/png;base64,{data}">')
        return picture.getvalue()

    def write(self, path: Path) -> None:
        path.write_text("\n".join(self._parts) + "\n</html>\n", encoding="utf-8", errors="replace")
