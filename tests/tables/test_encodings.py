"""Tables as Excel saves them in East Asia and Russia."""

import pytest

from lsdata import DataWarning
from lsdata.tables import read_table, to_seconds

WORDS = {
    "gbk": ("左下肺", "患者甲", "湿啰音"),
    "big5": ("左下肺", "陳小明", "哮鳴音"),
    "cp932": ("右背部", "山田", "ラ音"),
    "cp949": ("왼쪽", "김민수", "수포음"),
    "cp1251": ("слева", "Иванов", "хрипы"),
    "cp1252": ("côté", "Müller", "râles"),
}


@pytest.mark.parametrize("encoding", WORDS)
def test_a_code_page_is_told_by_its_words_and_settled_by_the_files(tmp_path, encoding):
    site, name, label = WORDS[encoding]
    path, row = tmp_path / "manifest.csv", [f"{site}.wav", name, label]
    path.write_bytes(f"path,subject,label\r\n{','.join(row)}\r\n".encode(encoding))
    with pytest.warns(DataWarning, match="not UTF-8"):
        assert read_table(path).to_numpy().tolist() == [row]
    (tmp_path / row[0]).touch()
    assert read_table(path).to_numpy().tolist() == [row]


@pytest.mark.parametrize("name", ["Müller", "患者甲", "Иванов"])
def test_one_stray_byte_spoils_nothing_else(tmp_path, name):
    path = tmp_path / "a.csv"
    path.write_bytes(f"subject,note\n{name},a\n{name},".encode() + b"37\xb0\n")
    with pytest.warns(DataWarning, match="line 3"):
        assert read_table(path).to_numpy().tolist() == [[name, "a"], [name, "37°"]]


def test_full_width_letters_and_digits_are_plain_ones(tmp_path):
    def wide(text):
        return "".join(char if char in ",\n" else chr(ord(char) + 0xFEE0) for char in text)

    (tmp_path / "a.csv").write_text(wide("Patient,Start\nP-01,0:01.5\n"), "utf-8")
    table = read_table(tmp_path / "a.csv", required=["subject", "start_s"])
    assert (table["subject"].item(), to_seconds(table, "start_s").item()) == ("P-01", 1.5)
