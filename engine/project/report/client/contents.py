"""The sections of a client report, and the findings that open it."""

from collections.abc import Callable, Mapping

from ....output.report import Block, Bullets
from ..description import sample_size
from ..gather import Request
from .cautions import cautions_section, with_pointer
from .groups import groups_section
from .markets import markets_section
from .subject import Section, Subject
from .survey import method_section, survey_section
from .values import importance_section, values_section

MAX_FINDINGS = 6
_NO_FINDINGS = "This model gives no value in money and no shares. Its estimates are in the technical report."
# Each may have nothing to say. Their titles and their order are in `sections.py`.
_RESULTS: dict[str, Callable[[Subject], Section]] = {
    "importance": importance_section,
    "values": values_section,
    "groups": groups_section,
    "forecasts": markets_section,
}
_BACKGROUND: dict[str, Callable[[Subject], Section]] = {
    "warnings": cautions_section,
    "data": survey_section,
    "methods": method_section,
}


def _findings(sections: Mapping[str, Section]) -> list[str]:
    """Take every section's first finding, then every second one, and so on. They keep the order of the sections."""
    offered = [
        (rank, place, text) for place, one in enumerate(sections.values()) for rank, text in enumerate(one.findings)
    ]
    return [text for _, _, text in sorted(sorted(offered)[:MAX_FINDINGS], key=lambda one: one[1])]


def client_sections(subject: Subject, request: Request) -> dict[str, list[Block]]:
    """Return the blocks of each section that is asked for.

    The findings are those of the results that are shown, or of them all in a report that shows none.
    """
    keys = list(filter(request.has, _RESULTS)) or list(_RESULTS)
    sections = {key: _RESULTS[key](subject) for key in keys}
    sections = {
        key: one._replace(blocks=[with_pointer(b, subject) for b in one.blocks]) for key, one in sections.items()
    }
    sections |= {key: write(subject) for key, write in _BACKGROUND.items() if request.has(key)}
    findings = _findings(sections)
    if subject.usable and len(keys) == len(_RESULTS) and not any(sections[key].findings for key in keys):
        findings.insert(0, _NO_FINDINGS)
    if subject.usable and len(findings) < MAX_FINDINGS:
        findings.append(f"These findings rest on {sample_size(subject.usable)}.")
    sections["summary"] = Section([Bullets(findings)] if findings else [])
    return {key: list(section.blocks) for key, section in sections.items() if request.has(key)}
