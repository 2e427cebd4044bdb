"""The pages of the manual, and the examples in them."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[1]
README, TUTORIAL = ROOT / "README.md", ROOT / "docs/tutorial.md"
PAGES = [README, *sorted(ROOT.glob("docs/*.md"))]
RELEASED_RECIPES = sorted(ROOT.glob("tests/io/store/released/*/recipes.md"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def commands(page):
    """The arguments of each `edcm` line in the page's shell examples."""
    lines = re.findall(r"^edcm .*", "".join(blocks(page, "sh")), re.M)
    return [shlex.split(line, comments=True)[1:] for line in lines]


def recipes(pages):
    """Each distinct Python example, by the first page that has it and its place there."""
    names = {}
    for page in pages:
        for place, code in enumerate(blocks(page, "python"), 1):
            names.setdefault(code, f"{page.parent.name}/{page.stem}-{place}")
    return {name: code for code, name in names.items()}
