"""The manual's code runs, prints what it says, and its links and lists are whole."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import coneprog

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PROMISE = re.compile(r"^\s*print\(.*\)  # (.*)$", re.MULTILINE)
EXTRAS = {"cvxpy": "cvxpy", "plot_convergence": "matplotlib", "torch": "torch", "jax": "jax"}


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.name


@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in text_of(p)], ids=name_of)
def test_code_blocks_run_and_print_what_they_say(page, tmp_path, monkeypatch, capsys):
    text = text_of(page)
    blocks = list(BLOCK.finditer(text))
    assert len(blocks) == text.count("```python")
    for word, extra in EXTRAS.items():
        if any(word in block[1] for block in blocks):
            pytest.importorskip(extra)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    names = {"__name__": "__main__"}
    for block in blocks:
        lines_above = "\n" * text.count("\n", 0, block.start(1))  # for the traceback
        exec(compile(lines_above + block[1], str(page), "exec"), names)
        printed = capsys.readouterr().out.splitlines()
        for line in PROMISE.findall(block[1]):
            assert line in printed


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([\w./-]+\.\w+)[#)]", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_links_to_every_page():
    readme = text_of(PAGES[0])
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def reference_entries():
    """The names with a signature, and those with a table of fields."""
    text = text_of(ROOT / "docs/reference.md")
    signatures = re.findall(r"^- `(\w+)(\([^`]*\))`\n\n +\S", text, re.MULTILINE)
    tables = re.findall(r"^### `(\w+)`\n([^#].*?)(?=^#|\Z)", text, re.MULTILINE | re.DOTALL)
    return signatures, tables


def test_the_reference_has_every_public_name():
    signatures, tables = reference_entries()
    assert sorted(name for name, _ in signatures + tables) == sorted(coneprog.__all__)


def test_the_reference_has_the_true_signatures():
    for name, listed in reference_entries()[0]:
        parameters = inspect.signature(getattr(coneprog, name)).parameters.values()
        bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
        assert " ".join(listed.replace('"', "'").split()) == str(bare), name


def test_the_reference_has_every_field_of_a_result():
    for name, table in reference_entries()[1]:
        first_cells = "".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE))
        fields = inspect.signature(getattr(coneprog, name)).parameters
        assert re.findall(r"\w+", first_cells) == list(fields), name


def test_the_reference_has_every_option_with_its_default():
    section = text_of(ROOT / "docs/reference.md").split("\n## Options\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \| `(.+?)` \|", section, re.MULTILINE)
    listed = {name: float(text) if text == "inf" else ast.literal_eval(text) for name, text in rows}
    options = coneprog.optimoptions("coneprog")
    assert listed == {name: getattr(options, name) for name in dir(options)}
