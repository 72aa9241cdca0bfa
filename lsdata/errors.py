"""How lsdata refuses and warns."""

import difflib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """The input cannot be used. The message names the file, the cause and the remedy."""


class DataWarning(UserWarning):
    """The work goes on, but the result may not mean what it seems to."""


def warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put a file's name before refusals raised by code that sees only its contents."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(source)):
            raise
        raise InputError(f"{source}: {error}") from None


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The refusal for a misspelt name, with the nearest known one."""
    names = list(known)
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return InputError(f"unknown {what} '{name}'.{hint} Choose from: {', '.join(names)}.")


def choose(what: str, name: str, registry: Mapping[str, T]) -> T:
    if name not in registry:
        raise unknown(what, name, registry)
    return registry[name]


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few names for a message, and how many more there are."""
    listed = [str(name) for name in names]
    more = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + more
