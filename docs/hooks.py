"""Adds to the site what a reader of the clone finds in the code: examples and docstrings."""

import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

EXAMPLES = Path(__file__).parents[1] / "examples"
ENTRY = re.compile(r"^(?:-|###) `(?:coneprog\.)?([\w.]+)[(`]", re.MULTILINE)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for script in sorted(EXAMPLES.glob("*.py")):
        files.append(File.generated(config, f"examples/{script.name}", abs_src_path=str(script)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    if page.file.src_uri == "reference.md":
        entries = "".join(f"\n::: coneprog.{name}\n" for name in ENTRY.findall(markdown))
        markdown += f"\n\n## Docstrings\n{entries}"
    return markdown.replace("](../examples/", "](examples/")
