"""The manual says what the product does. `test_demo.py` runs its examples."""

import re
import shlex

import pytest
import typer.main

from edcm_cli.main import app
from edcm_io.site import load_site
from edcm_io.site.site_file import known_keys
from tests.manual import PAGES, ROOT, blocks

by_name = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@by_name
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@by_name
def test_the_commands_and_options_shown_exist(page):
    text = page.read_text()
    for line in re.findall(r"^edcm .*", "".join(blocks(page, "sh")), re.M) + re.findall(
        r"`(edcm [^`]*)`", text
    ):
        command, words = typer.main.get_command(app), shlex.split(line, comments=True)[1:]
        while hasattr(command, "commands") and words and not words[0].startswith("-"):
            command = command.commands[words.pop(0)]
        options = {"--help", *(name for option in command.params for name in option.opts)}
        assert {word for word in words if re.match(r"--?[a-z]", word)} <= options, line


def test_every_key_of_the_site_file_is_in_the_manual():
    text = "".join((ROOT / "docs" / name).read_text() for name in ("site-file.md", "method.md"))
    for key in known_keys():
        table, _, name = key.rpartition(".")
        assert re.search(rf"`(({table}\.)?{name}|\[{name}\]|{name}\.\w+)`", text), key


def test_the_least_site_file_loads(tmp_path):
    (tmp_path / "site.toml").write_text(blocks(ROOT / "docs/site-file.md", "toml")[0])
    assert load_site(tmp_path / "site.toml").name == "stevns"
