"""What MkDocs adds to the pages, so that the site needs no network."""

import html
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
_ABBREVIATION = re.compile(r"^\| ([\w-]+) \| ([^|.]+)", re.M)


def _abbreviations(docs: Path) -> str:
    """The glossary's table, in the syntax that gives each use of one a tooltip."""
    table = (docs / "glossary.md").read_text("utf-8").partition("## Abbreviations")[2].partition("\n## ")[0]
    return "\n".join(f"*[{name}]: {words.strip()}" for name, words in _ABBREVIATION.findall(table)[1:])


def _as_mathml(found: re.Match[str]) -> str:
    mathml = convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")
    if unknown := re.search(r"\\[A-Za-z]+", mathml):
        raise ValueError(f"{unknown[0]} cannot be typeset, in {found[2]}")
    return str(mathml)


def on_files(files: Files, config: Any) -> Files:
    """The README is the first page."""
    readme = (Path(config.docs_dir).parent / "README.md").read_text("utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown: str, config: Any, **_: Any) -> str:
    return f"{markdown}\n\n{_abbreviations(Path(config.docs_dir))}\n"


def on_page_content(content: str, **_: Any) -> str:
    return _FORMULA.sub(_as_mathml, content)
