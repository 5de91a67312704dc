"""The shape of a model's nests."""

from .model import Model


def parents(model: Model, name: str) -> list[str]:
    return [label for label, nest in model.nests.items() if name in nest.members]


def top_level(model: Model) -> list[str]:
    return [name for name in (*model.alternatives, *model.nests) if not parents(model, name)]


def under(model: Model, name: str) -> list[str]:
    """Return the alternatives and nests below a nest, at any depth."""
    found = list(model.nests[name].members) if name in model.nests else []
    for known in found:
        found += [
            member for member in (model.nests[known].members if known in model.nests else ()) if member not in found
        ]
    return found


def alternatives_under(model: Model, name: str) -> list[str]:
    below = {name, *under(model, name)}
    return [alternative for alternative in model.alternatives if alternative in below]
