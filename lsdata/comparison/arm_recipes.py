"""From what a user names as arms to their recipes."""

import os
from collections.abc import Mapping, Sequence

from lsdata.errors import InputError
from lsdata.files import StrPath
from lsdata.training.recipes import ClassifierRecipe, load_recipe

# Recipes by name or path; or a mapping from an arm's name to a recipe, an estimator or a torch module.
Recipes = StrPath | Sequence[StrPath] | Mapping[str, object]


def arm_recipes(recipes: Recipes | None, changes: Mapping[str, object]) -> list[ClassifierRecipe]:
    """One recipe for each arm, all of one task. A change applies to the recipes that have its key."""
    if "front_end" in changes:
        raise InputError("a comparison sets front_end for each arm. Name them with --front-ends.")
    sources = _named(recipes or ["phase-svm" if changes.get("task") == "phase" else "sound-svm"])
    plain = [_recipe(name, source, {}) for name, source in sources]

    def has(recipe: ClassifierRecipe, key: str) -> bool:
        return key.partition(".")[0] in type(recipe).model_fields

    # A key that no recipe has goes to all, to be refused by name.
    strays = {key for key in changes if not any(has(recipe, key) for recipe in plain)}
    resolved = [
        _recipe(
            name, source, {key: value for key, value in changes.items() if key in strays or has(own, key)}
        )
        for (name, source), own in zip(sources, plain, strict=True)
    ]
    if len({(recipe.task, *recipe.classes) for recipe in resolved}) > 1:
        raise InputError("these recipes have different tasks or classes. Name one task with --task.")
    if len({recipe.level for recipe in resolved}) > 1:
        raise InputError("these recipes have different levels. Name one with --level.")
    if len({recipe.name for recipe in resolved}) < len(resolved):
        raise InputError("two of these recipes have the same name. Give each its own 'name'.")
    return resolved


def _named(recipes: Recipes) -> list[tuple[str | None, object]]:
    if isinstance(recipes, Mapping):
        return [(str(name), source) for name, source in recipes.items()]
    if isinstance(recipes, str):
        recipes = recipes.split(",")
    return [
        (None, source)
        for source in ([recipes] if isinstance(recipes, os.PathLike) else dict.fromkeys(recipes))
    ]


def _recipe(name: str | None, source: object, changes: Mapping[str, object]) -> ClassifierRecipe:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{source!r:.80} is no recipe. Give a shipped recipe's name, or a YAML file.")
    recipe = load_recipe(source, {**changes, **({"name": name} if name else {})})
    if not isinstance(recipe, ClassifierRecipe):
        raise InputError(f"{source}: this recipe classifies no events. Compare svm and cnn recipes.")
    return recipe
