"""Tables of text as Markdown and LaTeX, in which a user's names stay plain text."""

import re

import pandas as pd

_LATEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a line's end, these would be read as its options.
    "[": "{[}",
    "*": "{*}",
}


def markdown_text(text: object) -> str:
    r"""
    >>> print(markdown_text("![a](b) <i>_x_ raw_2"))
    !\[a\](b) \<i\>\_x\_ raw_2
    """
    return re.sub(r"[\\`*<>\[\]|~$&]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(str(text).split()))


def markdown_table(table: pd.DataFrame) -> str:
    head, *body = (" | ".join(map(markdown_text, row)) for row in _rows(table))
    return "\n".join(f"| {line} |" for line in (head, " | ".join(["---"] * table.shape[1]), *body))


def latex_table(table: pd.DataFrame) -> str:
    """A `tabular` that needs no package."""
    head, *body = (" & ".join(map(_latex_text, row)) + r" \\" for row in _rows(table))
    begin = rf"\begin{{tabular}}{{{'l' * table.shape[1]}}}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"])


def _latex_text(text: object) -> str:
    escaped = "".join(_LATEX.get(sign, sign) for sign in " ".join(str(text).split()))
    return re.sub(r"(?<![^\s(])-(?=\d)", "$-$", escaped)


def _rows(table: pd.DataFrame) -> list[list[object]]:
    return [list(table.columns), *map(list, table.itertuples(index=False))]
