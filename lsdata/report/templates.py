"""Filling a page's template. Whatever is put in is escaped, so that a user's text stays text."""

from functools import cache
from pathlib import Path
from typing import Any

from lsdata import __version__

PAGE = "report.html"


@cache
def _templates() -> Any:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    loader = FileSystemLoader(Path(__file__).with_name("assets"))
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined)


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(version=__version__, **values)
