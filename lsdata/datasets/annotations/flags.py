"""Yes and no as people write them, and labels from a column for each sound."""

import re

import pandas as pd

from lsdata.datasets.options import Options
from lsdata.datasets.vocabulary import SOUNDS, label_key

YES = {"1", "1.0", "1,0", "true", "yes", "y", "x", "present", "+", "pos", "positive", "checked", "✓", "✔"}
YES |= {"ja", "oui", "si", "sí", "sim", "да", "есть", "是", "有", "あり", "はい", "예", "있음"}
NO = {"0", "0.0", "0,0", "false", "no", "n", "absent", "-", "none", "neg", "negative", "nil", "unchecked"}
NO |= {"nein", "keine", "non", "não", "нет", "否", "无", "無", "なし", "いいえ", "아니오", "없음"}
_GRADES = {"fine", "medium", "coarse", "mild", "moderate", "severe", "++", "+++"}
_NAME = re.compile(r"(?:has_|is_)?(.*?)(?:_(?:present|flag|label|0_1|y_n|yes_no))?")
# Neither crackle nor wheeze, yet not normal.
_OTHER_SOUND = re.compile(r"(pleural_|friction_)*rubs?|squ(aw|ea)ks?|bronchial(_breath(ing|_sounds?))?")


def flag_labels(table: pd.DataFrame, options: Options) -> tuple[pd.Series, list[str]]:
    """Each row's label from yes-or-no columns that are named for sounds, "" if unknown; and those columns.

    A row is normal only if every such column says no.
    """
    sounds = {name: sound for name in table if (sound := _sound_of(name, options)) and table[name].any()}
    answers = {name: _answers(table[name]) for name in sounds}
    is_clear = {name: _is_clear(table[name]) for name in sounds}
    if not any(is_clear[name] for name in sounds if sounds[name] in ("crackle", "wheeze")):
        return pd.Series("", index=table.index), []

    def heard(sound: str) -> pd.Series | int:
        own = pd.DataFrame({name: answers[name] for name in sounds if sounds[name] == sound})
        return 0 if own.empty else own.max(axis=1, skipna=False).mask((own == 1).any(axis=1), 1)

    labels = pd.Series(heard("crackle") + 2 * heard("wheeze")).map(dict(enumerate(SOUNDS))).fillna("")
    for name in (name for name in sounds if sounds[name] == "other"):
        labels = labels.mask((labels == "normal") & (answers[name] == 1), name.replace("_", " "))
    return labels, list(sounds)


def _sound_of(name: str, options: Options) -> str | None:
    words = _NAME.sub(r"\1", name, count=1)
    if (label := options.label(words.replace("_", " "))) in ("crackle", "wheeze"):
        return label
    return "other" if _OTHER_SOUND.fullmatch(words) else None


def _is_clear(cells: pd.Series) -> bool:
    return bool(cells.map(label_key).isin({*YES, *NO, *_GRADES, "", "na", "n/a", "nan", "?"}).all())


def _answers(cells: pd.Series) -> pd.Series:
    """1, 0 or NaN. Beside other codes, such as 2 for no, a 1 need not mean yes."""
    cells = cells.map(label_key)
    # In a column of ticks, a blank means no.
    no = cells.isin(NO) if cells.isin(NO).any() else cells == ""
    yes = cells.isin({*YES, *_GRADES}) & (no.any() or _is_clear(cells))
    return yes.astype(float).where(yes | no)
