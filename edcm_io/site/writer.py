"""Writing a site file, with each setting explained beside its value."""

import inspect
import json
import textwrap
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from pydantic import BaseModel

from edcm_io.site.site_file import Site, table_of

_WIDTH = 100


def site_text(site: Site, folder: Path) -> str:
    """TOML for a file in `folder`. Paths within it are written relative, so that it can move."""
    heading = (
        "# An edcm site file. Lines that begin with # and hold a key show an optional setting."
    )
    return "\n".join([heading, *_table(site, folder.resolve())]) + "\n"


def _table(table: BaseModel, folder: Path) -> Iterator[str]:
    for name, field in type(table).model_fields.items():
        key, value = field.alias or name, getattr(table, name)
        if model := table_of(field):
            yield ""
            for line in textwrap.wrap(inspect.getdoc(model) or "", _WIDTH - 2):
                yield f"# {line}"
            if value is None:
                yield from (f"# [{key}]", f'# url = "{key}"')
            else:
                yield from (f"[{key}]", *_table(value, folder))
            continue
        if key == "url" and Path(value).is_relative_to(folder):
            value = str(Path(value).relative_to(folder))
        if value is None:
            setting = f"# {key} = {_toml((field.examples or [''])[0])}"
        else:
            setting = f"{key} = {_toml(value)}"
        line = f"{setting:<26}  # {field.description}"
        yield from [line] if len(line) <= _WIDTH else [f"# {field.description}", setting]


def _toml(value: object) -> str:
    return str(value) if isinstance(value, date) else json.dumps(value, ensure_ascii=False)
