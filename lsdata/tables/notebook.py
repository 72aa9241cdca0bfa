"""How results show themselves in Jupyter."""

from html import escape

import pandas as pd

_MOST_ROWS = 40


def as_html(*parts: str | pd.DataFrame) -> str:
    """For a `_repr_html_`: a paragraph for each line of a text, and tables. Users' names stay plain text.

    >>> as_html("a <b>")
    '<div><p>a &lt;b&gt;</p></div>'
    """
    return f"<div>{''.join(_text(part) if isinstance(part, str) else _table(part) for part in parts)}</div>"


def _text(text: str) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in text.splitlines() if line.strip())


def _table(table: pd.DataFrame) -> str:
    if table.empty:
        return ""
    return table.to_html(
        index=any(table.index.names), na_rep="", float_format="{:.3f}".format, max_rows=_MOST_ROWS, border=0
    )
