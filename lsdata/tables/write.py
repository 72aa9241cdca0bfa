"""Writing tables that a spreadsheet cannot mistake for formulas."""

from pathlib import Path

import pandas as pd

from lsdata.errors import InputError
from lsdata.files import StrPath, atomic_file, output_folder
from lsdata.tables.values import parse_number


def check_table_target(path: StrPath) -> Path:
    """Refuse an unusable output name now, before the long work."""
    target = Path(path)
    if target.suffix.lower() not in (".csv", ".parquet") or target.is_dir():
        raise InputError(f"{target}: a table is written to a file that ends in .csv or .parquet. Rename it.")
    output_folder(target.parent)
    return target


def write_table(table: pd.DataFrame, path: StrPath) -> None:
    """Write CSV or Parquet, by the suffix, without the index."""
    target = check_table_target(path)
    with atomic_file(target) as temporary:
        if target.suffix.lower() == ".parquet":
            table.to_parquet(temporary, index=False)
            return
        guarded = table.rename(columns=_as_text)
        for name in guarded.select_dtypes(exclude=["number", "bool"]):
            guarded[name] = guarded[name].astype(object).map(_as_text)
        guarded.to_csv(temporary, index=False, errors="replace", lineterminator="\n")


def _as_text(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) and parse_number(value) is None:
        return f"'{value}"
    return value
