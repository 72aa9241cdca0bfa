"""The MLflow store, its runs, logged models and the UI. Nothing else imports MLflow."""

from collections.abc import Callable
from contextvars import ContextVar

# Hears how to reach each run that ends. The commands set it, to print that.
announce: ContextVar[Callable[[str], None]] = ContextVar("announce", default=lambda _: None)
