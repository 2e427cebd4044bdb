"""The manual says what the product does. `test_demo.py` runs its examples."""

import re
import shlex

import pytest
import typer.main

from edcm_cli.main import app
from edcm_io.site import load_site
from edcm_io.site.site_file import known_keys
from tests.manual import PAGES, README, ROOT, TUTORIAL, blocks, commands

MANUAL = "\n".join(page.read_text() for page in PAGES)

by_name = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def test_the_manual_stays_short_enough_to_read():
    assert len(MANUAL.split()) <= 15_000


def test_the_readme_leads_to_every_page():
    assert not [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in README.read_text()]


def test_the_readmes_commands_are_among_the_tutorials_which_are_run():
    shown = {(words[0], words[-1]) for words in commands(TUTORIAL)}
    assert commands(README)
    assert {(words[0], words[-1]) for words in commands(README)} <= shown


@by_name
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_code_that_the_manual_points_to_exists():
    packages = "edcm_core|edcm_io|edcm_cli|flows|tasks|deployments|infra|tests|benchmarks"
    paths = re.findall(rf"`((?:{packages})/[\w/.-]*)`", MANUAL)
    paths += [f"benchmarks/{name}.py" for name in re.findall(r"benchmarks\.(\w+)", MANUAL)]
    assert not [path for path in paths if not (ROOT / path).exists()]
    definitions = re.findall(r"`(?:\w+\.)?(\w+)`,\s+in\s+`(edcm_io/[\w/]+\.py)`", MANUAL)
    assert len(definitions) >= 5
    for name, path in definitions:
        assert re.search(rf"(def|class) {name}\b", (ROOT / path).read_text()), name


def test_every_command_and_option_is_in_the_manual():
    def names(command, name):
        yield name
        yield from (option.opts[-1] for option in command.params if option.opts[0][0] == "-")
        for word, below in getattr(command, "commands", {}).items():
            yield from names(below, f"{name} {word}")

    text = " ".join(MANUAL.split()).replace("make demo", "edcm demo")
    assert not {name for name in names(typer.main.get_command(app), "edcm") if name not in text}


@by_name
def test_the_commands_and_options_shown_exist(page):
    in_prose = [shlex.split(line) for line in re.findall(r"`edcm ([^`]*)`", page.read_text())]
    for line in commands(page) + in_prose:
        command, words = typer.main.get_command(app), list(line)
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
