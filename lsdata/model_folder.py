"""The stored form of every model: JSON and plain arrays, so that loading one runs no code."""

import json
import os
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load, save

from lsdata.errors import InputError
from lsdata.files import StrPath, file_digest, output_folder, temporary_sibling

FORMAT_VERSION = 1
DESCRIPTION = "model.json"
WEIGHTS = "weights.safetensors"


@dataclass
class Model:
    """A trained model of any kind.

    `settings` and `arrays` belong to the kind. `recipe` is the resolved recipe, and `provenance` holds
    the package version, the run, and digests of the subjects and recordings trained on.
    """

    kind: str
    settings: dict[str, Any]
    arrays: dict[str, np.ndarray] = field(repr=False)
    recipe: dict[str, Any] = field(default_factory=dict)
    provenance: dict[str, Any] = field(default_factory=dict, repr=False)

    def save(self, folder: StrPath) -> Path:
        """Write the folder whole. An earlier model there is replaced; other files in it are kept."""
        target = check_model_target(folder)
        draft = temporary_sibling(target.absolute() if not target.exists() else target / WEIGHTS)
        try:
            draft.mkdir()
            (draft / WEIGHTS).write_bytes(save({k: np.array(v, order="C") for k, v in self.arrays.items()}))
            description = {
                "format_version": FORMAT_VERSION,
                "kind": self.kind,
                "weights_digest": file_digest(draft / WEIGHTS),
                "settings": self.settings,
                "recipe": self.recipe,
                "provenance": self.provenance,
            }
            (draft / DESCRIPTION).write_text(json.dumps(description, indent=1) + "\n", encoding="utf-8")
            if target.exists():
                for name in (WEIGHTS, DESCRIPTION):
                    os.replace(draft / name, target / name)
            else:
                draft.rename(target)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        return target


class _Stored(dict):
    """What a model's file holds. An entry that its kind needs and cannot find is damage, not a bug."""

    def __missing__(self, name: str) -> Any:
        raise InputError(f"the model is damaged: its {DESCRIPTION} or weights lack '{name}'. Train it again.")


def check_model_target(folder: StrPath) -> Path:
    target = Path(folder)
    if target.is_file():
        raise InputError(f"{target}: this is a file, and a model is a folder. Choose another --out.")
    output_folder(target if target.exists() else target.absolute().parent)
    return target


def read_model(folder: StrPath, *, kind: str | None = None) -> Model:
    """Open a model folder, optionally insisting on its kind."""
    path = Path(folder) / DESCRIPTION
    if not path.is_file():
        raise InputError(f"{folder}: no {DESCRIPTION} here. Name a folder written by `lsdata train --out`.")
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path}: model format {stored['format_version']} is newer than this lsdata reads "
                f"({FORMAT_VERSION}). Upgrade lsdata."
            )
        if file_digest(path.with_name(WEIGHTS)) != stored["weights_digest"]:
            raise ValueError(f"{WEIGHTS} is not the file that was saved with it")
        model = Model(
            kind=str(stored["kind"]),
            settings=_Stored(stored["settings"]),
            arrays=_Stored(load(path.with_name(WEIGHTS).read_bytes())),
            recipe=_Stored(stored["recipe"]),
            provenance=dict(stored["provenance"]),
        )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RecursionError, SafetensorError) as error:
        raise InputError(f"{path}: the model is damaged ({error}). Copy or train it again.") from None
    if kind is not None and model.kind != kind:
        raise InputError(f"{folder}: this is a {model.kind} model. Name a {kind} model.")
    return model
