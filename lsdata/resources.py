"""Where the shipped models, recipes and published figures are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# A wheel carries them inside the package; a checkout keeps them beside it.
_ROOT = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent

MODELS = _ROOT / "models"
RECIPES = _ROOT / "train"
PUBLISHED = _ROOT / "eval" / "published"
