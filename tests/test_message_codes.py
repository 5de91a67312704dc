"""The catalogue of message codes is complete, and the manual lists it."""

import ast
import runpy
from pathlib import Path

ROOT = Path(__file__).parents[1]
SCRIPT = runpy.run_path(ROOT / "packaging" / "make_message_list.py")
LISTED = [code for entries in SCRIPT["CATALOGUE"].values() for code in entries]
TREES = [ast.parse(path.read_text("utf-8")) for folder in ("engine", "gui") for path in (ROOT / folder).rglob("*.py")]


def texts_in(node):
    return {part.value for part in ast.walk(node) if isinstance(part, ast.Constant) and isinstance(part.value, str)}


def codes_in_use():
    """Return the texts that are passed as `code` to a message, or to a function of the same file that makes one."""
    found = set()
    for tree in TREES:
        positions = {"InputError": 0, "note": 0, "noting": 0, "asking": 1, "unusable": 0}
        for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
            names = [argument.arg for argument in function.args.args]
            if "code" in names and "cause" in names:
                positions[function.name] = names.index("code")
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            name = ast.unparse(call.func).rpartition(".")[2]
            given = [keyword.value for keyword in call.keywords if keyword.arg == "code" and name == "Message"]
            for value in given + (call.args[positions[name] :][:1] if name in positions else []):
                sides = [value.body, value.orelse] if isinstance(value, ast.IfExp) else [value]
                found |= {side.value for side in sides if isinstance(side, ast.Constant)}
    return found


def test_every_code_in_use_is_listed_once():
    assert len(codes_in_use()) > 80
    assert codes_in_use() - set(LISTED) == set()
    assert len(LISTED) == len(set(LISTED))


def test_every_listed_code_is_in_use():
    assert set(LISTED) - set().union(*map(texts_in, TREES)) == set()


def test_the_manual_lists_the_catalogue():
    assert SCRIPT["PAGE"].read_text("utf-8") == SCRIPT["page_text"](), "run packaging/make_message_list.py"
