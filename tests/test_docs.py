"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import re
import shlex
from pathlib import Path

import pytest

import lsdata
from lsdata.cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("models/*/README.md"))]
BLOCK = re.compile(r"^```(sh|python|yaml)(?: title=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
# These have tests of their own, with real processes.
ELSEWHERE = ("demo", "ui")


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return str(page.relative_to(ROOT))


# The gallery's scripts have a test of their own.
WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(text_of(page)) and page.parent.name != "examples"]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
@pytest.mark.filterwarnings("ignore::lsdata.DataWarning")
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    if "lsdata cache" in text_of(page):
        monkeypatch.setenv("LSDATA_CACHE", str(tmp_path / "cache"))
    # An example sets MLflow's own address, which must not outlive it.
    monkeypatch.setattr("mlflow.tracking._tracking_service.utils._tracking_uri", None)
    assert cli("simulate", "--out", "cohort").status == 0
    names = {}
    for language, title, code in BLOCK.findall(text_of(page)):
        if title:
            Path(title).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for words in (shlex.split(line, comments=True) for line in code.replace("\\\n", "").splitlines()):
                if words[:1] == ["lsdata"] and words[1] not in ELSEWHERE:
                    outcome = cli(*words[1:])
                    assert outcome.status == 0, (words, outcome.err)


def test_no_two_pages_register_one_name():
    """A reader who follows both would be served the first one's cached results."""
    pattern = r'^lsdata\.register_(\w+)\("([^"]+)"'
    names = [name for page in PAGES for name in set(re.findall(pattern, text_of(page), re.MULTILINE))]
    assert len(names) == len(set(names)) > 0


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings]


@pytest.mark.parametrize("name", lsdata.__all__)
def test_the_reference_has_every_public_name(name):
    assert re.search(rf"`{name}[`(]", text_of(ROOT / "docs/reference.md"))


@pytest.mark.parametrize("command", app.registered_commands, ids=lambda command: command.callback.__name__)
def test_the_manual_shows_every_command(command):
    name = command.name or command.callback.__name__
    assert any(re.search(rf"\blsdata {name}\b", text_of(page)) for page in PAGES)
