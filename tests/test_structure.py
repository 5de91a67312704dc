"""Rules of the code's layout that no import contract can state."""

import ast
from collections import Counter
from pathlib import Path

import pytest
from surveys import answered, refusal, tables

from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.model.families import FAMILIES
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.likelihood.likelihood import build_likelihood
from worthwhile.engine.model.spec.records import updated

ROOT = Path(__file__).parents[1]
SOURCES = [path for folder in ("engine", "gui") for path in (ROOT / folder).rglob("*.py")]


def family_names_in_tests(source):
    """Return the lines that compare anything with a family's name, or look one up in a table of such names."""

    def is_name(node):
        return isinstance(node, ast.Constant) and node.value in FAMILIES

    def is_kind(node):
        return (
            isinstance(node, ast.Attribute) and node.attr == "kind" and getattr(node.value, "attr", "") == "structure"
        )

    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Compare):
            sides = [part for side in (node.left, *node.comparators) for part in getattr(side, "elts", [side])]
            is_about_kind = any("kind" in ast.unparse(side) or "family" in ast.unparse(side) for side in sides)
            found += [node.lineno] * (any(map(is_kind, sides)) or (is_about_kind and any(map(is_name, sides))))
        elif isinstance(node, ast.Dict):
            found += [node.lineno] * (sum(map(is_name, node.keys)) > 1)
        elif isinstance(node, ast.MatchValue):
            found += [node.lineno] * is_name(node.value)
    return found


def test_only_the_families_tell_kinds_of_model_apart_by_name():
    outside = (path for path in SOURCES if path.parent.name != "families")
    assert {path.name: lines for path in outside if (lines := family_names_in_tests(path.read_text("utf-8")))} == {}


@pytest.mark.parametrize(
    "source",
    [
        "model.structure.kind == 'any'",
        "kind in ('logit', 'heba')",
        "family.name != 'probit'",
        "{'logit': 1, 'heba': 2}[k]",
    ],
)
def test_such_a_comparison_is_found(source):
    assert family_names_in_tests(source) == [1]


def test_a_kind_that_is_not_known_is_refused_and_never_a_logit():
    assert refusal(model_from_tables, tables(model={"kind": "tobit"})).code == "bad-value"
    model = updated(model_from_tables(tables()), kind="tobit")
    assert refusal(build_likelihood, model, from_frame(answered())).code == "bad-value"


def test_no_folder_has_over_thirteen_modules():
    sizes = Counter(path.parent.relative_to(ROOT).as_posix() for path in SOURCES if path.name != "__init__.py")
    assert {folder: size for folder, size in sizes.items() if size > 13} == {}
