"""Public docstrings list every parameter, with its default and its unit."""

import inspect
import re
from types import ModuleType

import pytest

import lsdata

# By the end of a parameter's name.
UNITS = {
    "_s": r"\bseconds?\b|\bs\b",
    "_ms": r"\bmilliseconds?\b|\bms\b",
    "_hz": r"\bHz\b",
    "_db": r"\bdB\b",
    "_cm": r"\bcentimetres?\b|\bcm\b",
    "_sr": r"\bHz\b",
}
# scikit-learn documents these for every estimator.
STANDARD = {"X", "y", "self", "cls", "groups", "input_features", "sample_weight"}


def public(module):
    for name in module.__all__:
        thing = getattr(module, name)
        if isinstance(thing, ModuleType):
            yield from public(thing)
        elif callable(thing) and not (inspect.isclass(thing) and issubclass(thing, BaseException)):
            yield pytest.param(thing, set(), id=name)
            for member, method in vars(thing).items() if inspect.isclass(thing) else ():
                if member[0] != "_" and inspect.isfunction(method) and method.__module__.startswith("lsdata"):
                    yield pytest.param(method, STANDARD, id=f"{name}.{member}")


def described(docstring):
    """For each name under `Parameters`: the rest of its first line, and the text below it."""
    section = re.search(r"^Parameters\n-+\n(.*?)(?=^\S[^\n]*\n---+$|\Z)", docstring, re.MULTILINE | re.DOTALL)
    entries = re.findall(r"^(\S[^:\n]*):?(.*)((?:\n+ .*)*)", section[1] if section else "", re.MULTILINE)
    return {name.strip(" *\\"): (head, text) for names, head, text in entries for name in names.split(",")}


def faults(thing, exempt=()):
    listed, parameters = described(inspect.getdoc(thing) or ""), inspect.signature(thing).parameters
    found = [f"{name}: no such parameter" for name in listed if name not in parameters]
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        found = []
    for name, parameter in parameters.items():
        if name in exempt:
            continue
        head, text = listed.get(name, ("", ""))
        if not text.strip():
            found.append(f"{name}: not described")
            continue
        default = parameter.default
        if default is not parameter.empty and not re.search(r"default|optional", head + text, re.IGNORECASE):
            found.append(f"{name}: no default")
        elif isinstance(default, str | int | float) and not states(head + text, default):
            found.append(f"{name}: the default is {default!r}")
        for ending, unit in UNITS.items():
            if f"_{name}".endswith(ending) and not re.search(unit, head + text, re.IGNORECASE):
                found.append(f"{name}: no unit")
    return found


def states(text, default):
    if isinstance(default, str | bool):
        return str(default) in text
    numbers = re.findall(r"-?\d[\d_]*(?:,\d{3})*(?:\.\d+)?(?:e-?\d+)?|\binf\b", text)
    return default in [float(number.replace(",", "")) for number in numbers]


@pytest.mark.parametrize(("thing", "exempt"), list(public(lsdata)))
def test_a_public_docstring_lists_every_parameter(thing, exempt):
    assert not faults(thing, exempt)


def test_each_kind_of_fault_is_found():
    def careless(y, sr, hop_s=0.5, method="pal", fast=True):
        """Parameters
        ----------
        sr : int
            The rate.
        hop_s : float, default 0.25
            In seconds.
        method : str
            The detector.
        fast : bool, default True
            Described well.
        gone : int
            Removed long ago.
        """

    assert faults(careless) == [
        "gone: no such parameter",
        "y: not described",
        "sr: no unit",
        "hop_s: the default is 0.5",
        "method: no default",
    ]
