"""Write the manual's list of messages from the catalogue of their codes."""

import tomllib
from pathlib import Path

RESOURCES = Path(__file__).resolve().parents[1] / "resources"
CATALOGUE: dict[str, dict[str, list[str]]] = tomllib.loads((RESOURCES / "messages.toml").read_text("utf-8"))
PAGE = RESOURCES / "help" / "warnings.md"
OPENING = """# Warnings

Each message gives its cause and a remedy, and where it can a button that applies the remedy, as a step that can be
undone. The code is for scripts, and for looking it up here.
"""


def page_text() -> str:
    """Return the page, with a table for each group of codes."""
    lines = [OPENING]
    for group, entries in CATALOGUE.items():
        lines += [f"## {group}\n", "| code | means | do |", "|---|---|---|"]
        lines += [f"| `{code}` | {means} | {''.join(remedy)} |" for code, (means, *remedy) in entries.items()]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page_text(), "utf-8")
