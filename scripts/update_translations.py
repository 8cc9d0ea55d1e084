"""Brings the Russian .po file in step with the source. Run: python -m scripts.update_translations"""

import ast
import io
import tomllib
from collections.abc import Iterator
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract
from babel.messages.pofile import read_po, write_po
from django.conf import settings
from django.utils.translation.template import templatize

ROOT = Path(__file__).resolve().parent.parent
RUSSIAN = ROOT / "portal" / "locale" / "ru" / "LC_MESSAGES" / "django.po"
_SINGULAR, _PLURAL = ("_", "gettext", "gettext_lazy", "gettext_noop"), ("ngettext", "ngettext_lazy")

Message = str | tuple[str, ...]


def source_messages() -> dict[Message, str]:
    """Each message, with the first place that uses it."""
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["mypy"]["packages"]
    paths = [
        path
        for name in packages
        for path in sorted((ROOT / name).rglob("*.py"))
        if "migrations" not in path.parts
    ]
    found: dict[Message, str] = {}
    for path in [*paths, *sorted(each for each in (ROOT / "templates").rglob("*") if each.is_file())]:
        for line, message in (_in_python if path.suffix == ".py" else _in_template)(path.read_text()):
            found.setdefault(message, f"{path.relative_to(ROOT)}:{line}")
    return found


def russian() -> Catalog:
    with RUSSIAN.open("rb") as file:
        return read_po(file, locale="ru")


def save(catalog: Catalog) -> None:
    with RUSSIAN.open("wb") as file:
        write_po(file, catalog, width=0, sort_output=True, ignore_obsolete=True)


def update() -> Catalog:
    catalog, wanted = russian(), source_messages()
    for stale in [each.id for each in catalog if each.id and each.id not in wanted]:
        catalog.delete(stale)
    for message in wanted:
        if message not in catalog:
            catalog.add(message)
    return catalog


def _in_python(text: str) -> Iterator[tuple[int, Message]]:
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            words = [
                each.value
                for each in node.args
                if isinstance(each, ast.Constant) and isinstance(each.value, str)
            ]
            if node.func.id in _SINGULAR and words:
                yield node.lineno, words[0]
            elif node.func.id in _PLURAL:
                yield node.lineno, tuple(words[:2])


def _in_template(text: str) -> Iterator[tuple[int, Message]]:
    flat = "\n".join(line.strip() for line in templatize(text).splitlines())
    for line, message, _comments, _context in extract("python", io.BytesIO(flat.encode())):
        yield line, message


if __name__ == "__main__":
    settings.configure()
    save(updated := update())
    print(
        f"Untranslated: {sum(not any(each.string or ()) for each in updated)}. Fill them in, then run scripts/setup."
    )
