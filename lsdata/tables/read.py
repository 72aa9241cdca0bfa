"""From a file's bytes to rows of text, and from rows to a table with known column names."""

import codecs
import csv
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from lsdata.errors import InputError, warn
from lsdata.files import StrPath

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
MAX_TABLE_BYTES = 500_000_000
MAX_TABLE_ROWS = 2_000_000
_HEADER_SEARCH_ROWS = 30

# Other names for a column, as `column_name` spells them, without underscores.
_ALIASES = {
    "path": "file filename filepath audio audiofile audiopath wav wavfile recordingfile recording",
    "subject": "subjectid patient patientid participant participantid patientnumber patientno pid",
    "label": "class labels category annotation",
    "start_s": "start starts starttime starttimes startsec startseconds onset onsets begin begins",
    "end_s": "end ends endtime endtimes endsec endseconds offset offsets stop stops",
    "start_ms": "onsetms beginms starttimems",
    "end_ms": "offsetms stopms endtimems",
    "site": "location position recordingsite",
    "device": "stethoscope",
    "diagnosis": "disease dx",
    "split": "partition subset",
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

Row = tuple[int, list[str]]


def column_name(header: str) -> str:
    """A header in lower case, with underscores for spaces and punctuation.

    >>> column_name(" Start (s) ")
    'start_s'
    """
    return re.sub(r"\W+", "_", header.casefold()).strip("_")


def read_text(path: StrPath) -> str:
    """Decode UTF-8 or UTF-16, with or without a mark, or else Windows-1252."""
    _check_size(Path(path))
    data = Path(path).read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        text = data.decode("cp1252", errors="replace")
        if encoding != "utf-8" or "\ufffd" in text:
            raise InputError(f"{path}, line {line}: unknown text encoding. Save the file as UTF-8.") from None
        warn(f"{path}, line {line}: not UTF-8, so read as Windows-1252. If names look wrong, save as UTF-8.")
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path}: this is not a text file. Save it as CSV in UTF-8.")
    return unicodedata.normalize("NFC", re.sub("\r+\n?", "\n", text.replace("\ufeff", "")))


def read_rows(path: StrPath, *, spaces_split: bool = False) -> list[Row]:
    """The rows that are not blank, as (line number, trimmed cells).

    `spaces_split` is for label files: times and words that only white space may separate.
    """
    path = Path(path)
    _check_size(path)
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path}: this spreadsheet format is not read. Save it as .xlsx or .csv.")
    rows = _sheet_rows(path) if zipfile.is_zipfile(path) else _text_rows(path, spaces_split)
    # The apostrophe is the guard that `write_table` puts before would-be formulas.
    trimmed = ((line, [re.sub(r"^'(?=[=+\-@])", "", cell.strip()) for cell in cells]) for line, cells in rows)
    return [(line, cells) for line, cells in trimmed if any(cells)]


def read_table(path: StrPath, *, required: Sequence[str] = (), optional: Sequence[str] = ()) -> pd.DataFrame:
    """A table of text, indexed by line number; an empty cell is "".

    Headers are spelt by `column_name`, and the `required` and `optional` ones are also found under
    their usual other names. Titles above the header are passed over.
    """
    rows = _parquet_rows(Path(path)) if Path(path).suffix.lower() == ".parquet" else read_rows(path)
    if not rows:
        raise InputError(f"{path}: the table is empty. It needs a header and at least one row.")
    at = _find_header(rows, required)
    line, header = rows[at]
    names = _rename([column_name(cell) for cell in header], [*required, *optional], f"{path}, line {line}")
    for name in required:
        if name not in names:
            found = ", ".join(filter(None, header))
            raise InputError(f"{path}, line {line}: no '{name}' column among: {found}. Add or rename one.")
    body = [(number, cells) for number, cells in rows[at + 1 :] if cells != header]
    if not body:
        raise InputError(f"{path}: there are no rows below the header. Add at least one.")
    width = max(index for index, name in enumerate(names) if name) + 1
    for number, cells in body:
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {number}: more values than the header's {width} columns. "
                "Name every column, and put quotes around a value that holds the separator."
            )
    table = pd.DataFrame(
        [(cells + [""] * width)[:width] for _, cells in body],
        index=[number for number, _ in body],
        columns=names[:width],
        dtype=object,
    )
    table = table.loc[:, table.columns != ""]
    table.attrs["source"] = str(path)
    return table


def _check_size(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(f"{path}: over the limit of {MAX_TABLE_BYTES // 10**6} MB for a table. Split it.")


def _check_rows(path: Path, count: int) -> None:
    if count > MAX_TABLE_ROWS:
        raise InputError(f"{path}: over the limit of {MAX_TABLE_ROWS:,} rows. Split it.")


def _text_rows(path: Path, spaces_split: bool) -> list[Row]:
    text = read_text(path)
    _check_rows(path, text.count("\n"))
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text):
        delimiter, text = declared[1], text[declared.end() :]
    elif spaces_split and not re.search(r"[\t;]|^\S*\.\d+\"?,|^\d+,\d+,", text, re.MULTILINE):
        return [(number, line.split()) for number, line in enumerate(text.split("\n"), 1)]
    else:
        delimiter = "\t" if spaces_split and "\t" in text else _delimiter(text)
    if spaces_split and delimiter == "\t":
        # Audacity does not quote, so a quotation mark is part of the label.
        lines = enumerate(text.split("\n"), 1)
        return [(n, [re.sub(r'^"(.*)"$', r"\1", cell) for cell in line.split("\t")]) for n, line in lines]
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    line = 1
    try:
        for cells in reader:
            if any(cell.count("\n") > 1 and delimiter in cell for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: not valid CSV ({error}). Correct that line.") from None
    return rows


def _delimiter(text: str) -> str:
    """The separator that splits the most lines alike. Commas lose a tie, as they may be decimal."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in text[:65536].split("\n") if line.strip()][:200]

    def agreement(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
        return max(counts.values(), default=0)

    best = max("\t;,|", key=agreement)
    return best if agreement(best) else ","


def _sheet_rows(path: Path) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_TABLE_BYTES:
                raise InputError(f"{path}: unpacks to over {MAX_TABLE_BYTES // 10**6} MB. Split it.")
        with path.open("rb") as file:
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                rows = []
                for line, cells in enumerate(sheet.iter_rows(), 1):
                    _check_rows(path, line)
                    rows.append((line, [_cell_text(cell) for cell in cells]))
                if any(any(cells) for _, cells in rows):
                    return rows
    except InputError:
        raise
    except Exception as error:  # openpyxl has no common base for its errors
        raise InputError(f"{path}: not a readable workbook ({error}). Save it again as .xlsx.") from None
    return []


def _cell_text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if isinstance(cell.value, int | float) and float(cell.value).is_integer():
        # A subject shown as 007 is stored as 7 with the format 000.
        return f"{int(cell.value):0{len(cell.number_format) if set(cell.number_format) == {'0'} else 1}d}"
    return unicodedata.normalize("NFC", str(cell.value))


def _parquet_rows(path: Path) -> list[Row]:
    _check_size(path)
    try:
        table = pd.read_parquet(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: not a readable Parquet file ({error}). Write it again.") from None
    _check_rows(path, len(table))
    cells = table.astype(object).where(table.notna(), "").map(str).to_numpy().tolist()
    return list(enumerate([[str(name) for name in table.columns], *cells], 1))


def _means(name: str, wanted: str) -> bool:
    return name == wanted or name.replace("_", "") in _ALIASES.get(wanted, "").split()


def _find_header(rows: list[Row], required: Sequence[str]) -> int:
    """The first of the rows with the most required names; with none, the first that is full enough."""
    top = [[column_name(cell) for cell in cells if cell] for _, cells in rows[:_HEADER_SEARCH_ROWS]]
    hits = [sum(any(_means(name, wanted) for name in names) for wanted in required) for names in top]
    if max(hits):
        return hits.index(max(hits))
    widest = max(len(names) for names in top)
    return next(index for index, names in enumerate(top) if len(names) > widest / 2 or not widest)


def _rename(names: list[str], wanted: Sequence[str], where: str) -> list[str]:
    if not any(names):
        raise InputError(f"{where}: the header has no names. Name the columns.")
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise InputError(f"{where}: the column '{name}' appears {count} times. Keep one.")
    for target in wanted:
        if target in names:
            continue
        matches = [name for name in names if _means(name, target) and name not in wanted]
        if len(matches) > 1 and "recording" in matches:
            matches.remove("recording")
        if len(matches) > 1:
            raise InputError(f"{where}: {' or '.join(matches)} could be '{target}'. Rename the right one so.")
        names = [target if name in matches else name for name in names]
    return names
