"""Recipes: validated YAML that says everything about a run but its cohort."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from lsdata.errors import InputError, naming, unknown
from lsdata.files import StrPath
from lsdata.resources import RECIPES
from lsdata.tables import read_text
from lsdata.training.decision import Rule
from lsdata.training.kinds import recipe_schema
from lsdata.training.levels import Level

FORMAT_VERSION = 1


class Section(BaseModel):
    """A part of a recipe. A key that it does not know is refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class BaseRecipe(Section):
    format_version: Literal[1] = 1
    kind: str
    name: str = "recipe"
    citation: str = ""
    seed: int = Field(0, ge=0, lt=2**32)

    def pretrained(self) -> list[str]:
        """The trained models that it starts from or runs, by shipped name or path."""
        return []


class ClassifierRecipe(BaseRecipe):
    task: str = "crackle"
    front_end: str = "raw"
    # Only these classes, the negative one first. Empty means all.
    classes: list[str] = Field(default_factory=list)
    level: Level = "event"
    decision: Rule = "auto"

    # Whether a fit on a small cohort takes less time than starting workers.
    quick: ClassVar[bool] = False

    def fingerprint(self) -> str:
        """Recipes with the same fingerprint fit the same model to the same data."""
        return repr(self)


R = TypeVar("R", bound=BaseRecipe)


def narrowed(recipe: BaseRecipe, schema: type[R]) -> R:
    """The recipe, where only one sort of recipe will do."""
    if not isinstance(recipe, schema):
        raise InputError(f"a recipe of the kind '{recipe.kind}' cannot be used here. Leave 'kind' as it was.")
    return recipe


class _Loader(yaml.SafeLoader):
    """Plain data only; without aliases, which can expand without bound, and without repeated keys."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.MarkedYAMLError(
                problem="aliases are not read", problem_mark=self.peek_event().start_mark
            )
        return super().compose_node(parent, index)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        keys = [str(key.value) for key, _ in node.value]
        for place, ((key, _), name) in enumerate(zip(node.value, keys, strict=True)):
            if name in keys[:place]:
                raise yaml.MarkedYAMLError(problem=f"'{name}' is given twice", problem_mark=key.start_mark)
        return super().construct_mapping(node, deep)


def shipped_recipes() -> list[str]:
    return sorted(path.stem for path in RECIPES.glob("*.yaml"))


def load_recipe(recipe: StrPath, overrides: Mapping[str, Any] | None = None) -> BaseRecipe:
    """A shipped recipe by name, or a YAML file, with values replaced by their dotted keys.

    >>> load_recipe("sound-svm", {"seed": 3}).seed
    3
    """
    values = _read(recipe)
    for key, value in (overrides or {}).items():
        for part in reversed(key.split(".")):
            value = {part: value}
        values = _merged(values, value)
    with naming(recipe):
        return validate_recipe(values)


def with_options(overrides: Mapping[str, Any] | None, **options: object) -> dict[str, Any]:
    """The overrides, and over them the options that were given."""
    return {**(overrides or {}), **{name: value for name, value in options.items() if value is not None}}


def validate_recipe(values: Mapping[str, Any]) -> BaseRecipe:
    version = values.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"recipe format {version} is newer than this lsdata reads. Upgrade lsdata.")
    if "kind" not in values:
        raise InputError("the recipe has no 'kind'. Add one, or a line such as 'extends: sound-svm'.")
    schema = recipe_schema(str(values["kind"]))
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        key = ".".join(map(str, first["loc"]))
        if first["type"] == "extra_forbidden":
            raise unknown("key", key, _keys(schema)) from None
        cause = first["msg"].removeprefix("Value error, ").rstrip(".")
        where = f"'{key}' is {first['input']!r:.80}: " if key and first["type"] != "missing" else f"{key}: "
        raise InputError(f"{where.lstrip(': ')}{cause}.") from None


def parse_overrides(settings: Sequence[str]) -> dict[str, Any]:
    """`KEY=VALUE` strings, each value read as YAML.

    >>> parse_overrides(["training.epochs=3", "features=[log-mel, mfcc]"])
    {'training.epochs': 3, 'features': ['log-mel', 'mfcc']}
    """
    overrides = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: write it as KEY=VALUE, such as seed=1.")
        overrides[key.strip()] = _parse(value, f"--set {setting}")
    return overrides


def _parse(text: str, source: object) -> Any:
    try:
        return yaml.load(text, _Loader)
    except (yaml.YAMLError, ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        cause = getattr(error, "problem", None) or type(error).__name__
        raise InputError(f"{source}{line}: not plain YAML ({cause}). Correct it.") from None


def _read(recipe: StrPath) -> dict[str, Any]:
    path = RECIPES / f"{recipe}.yaml" if str(recipe) in shipped_recipes() else Path(recipe)
    if not path.is_file():
        raise InputError(f"{unknown('recipe', recipe, shipped_recipes())} Or give the path of a YAML file.")
    values = _parse(read_text(path), path)
    if not isinstance(values, dict):
        raise InputError(
            f"{path}: a recipe is a list of 'key: value' lines. Start with 'extends: sound-svm'."
        )
    values.setdefault("name", path.stem)
    if (base := values.pop("extends", None)) is None:
        return values
    if base not in shipped_recipes():
        raise InputError(f"{path}: {unknown('recipe to extend', base, shipped_recipes())}")
    return _merged(_read(base), values)


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _merged(base[key], value) if nested else value
    return merged


def _keys(schema: type[BaseModel]) -> list[str]:
    keys = []
    for name, field in schema.model_fields.items():
        inner: Any = field.annotation
        nested = isinstance(inner, type) and issubclass(inner, BaseModel)
        keys += [f"{name}.{key}" for key in _keys(inner)] if nested else [name]
    return keys
