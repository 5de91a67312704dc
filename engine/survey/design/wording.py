"""A design's coefficients, columns and values in the words of its attributes."""

from collections.abc import Iterator
from typing import NamedTuple

from ...model.edit.attributes import direction_of, unit_shown
from ...model.edit.design import design_of, entry_for, features_of, level_columns, levels_of, plain_coefficients
from ...model.spec.model import Model
from ...model.spec.names import level_labels
from .amounts import amount_text


class PriorWording(NamedTuple):
    coefficient: str
    words: str
    moderate: float  # the prior under which the attribute's whole range is worth 1; 0 if that is not known
    has_sign: bool


def prior_wordings(model: Model) -> Iterator[PriorWording]:
    """Yield the coefficients that stand for a unit more, or for one level against the level that has no term."""
    for feature in (feature for feature in features_of(model) if levels_of(model, feature)):
        entry = entry_for(model, feature)
        names, levels = plain_coefficients(model, entry), entry.attribute.levels
        better, words = direction_of(model, entry), dict(zip(levels, entry.attribute.level_words, strict=True))
        bases = [level for level in levels if level not in names]
        numbers = [level for level in levels_of(model, feature) if not isinstance(level, str)]
        is_plain = design_of(model).levels.keys() >= set(entry.attribute.columns)
        for level, name in names.items():
            if level is None:
                text = f"{amount_text('1', unit_shown(model, entry))} more"
                size = 1 / (max(numbers) - min(numbers)) if is_plain and len(set(numbers)) > 1 else 0
            elif len(bases) == 1:
                text = f"{words[level]}, not {words[bases[0]]}"
                size = (levels.index(level) - levels.index(bases[0])) / (len(levels) - 1)
            else:
                continue
            yield PriorWording(name, f"{entry.title}: {text}", -size if better == "less" else size, bool(better))


def words_for(model: Model) -> dict[str, str]:
    """Return words for those names of coefficients, columns and values that have any."""
    found = {one.coefficient: one.words for one in prior_wordings(model)}
    for feature in features_of(model):
        entry = entry_for(model, feature)
        levels = entry.attribute.level_words[1:]
        values = zip(level_labels(entry.name, levels), (f"{entry.title}: {level}" for level in levels), strict=True)
        found |= {
            name: words for name, words in [(entry.name, entry.title), *values] if name not in model.outputs.values
        }
        for alternative, subject in feature.subjects.items():
            if len(columns := level_columns(model, subject)) == 1 and len(entry.attribute.columns) > 1:
                found[columns[0]] = f"{entry.title}, {alternative}"
    return found
