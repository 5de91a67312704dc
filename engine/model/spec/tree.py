"""The shape of a model's nests, and whether it is a sound one."""

from collections import Counter
from graphlib import CycleError, TopologicalSorter

from ...messages import InputError, listing, suggestion
from .model import Model

MAX_NESTS = 200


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


def bottom_up(model: Model) -> list[str]:
    """Check the nests, and return their names, each after those that it holds."""
    if model.nests and model.kind == "probit":
        raise InputError("bad-value", "A probit has no nests.", place="In [model] kind.", remedy="Use a logit.")
    if len(model.nests) > MAX_NESTS:
        raise InputError("too-large", f"There are more than {MAX_NESTS} nests.", remedy="Use fewer.")
    uses = Counter(member for nest in model.nests.values() for member in nest.members)
    for name in model.nests:
        _check(model, name, uses)
    try:
        order = TopologicalSorter({name: nest.members for name, nest in model.nests.items()}).static_order()
        return [name for name in order if name in model.nests]
    except CycleError as error:
        cause = f"The nests {listing(error.args[1][1:])} lie within one another."
        raise InputError("bad-tree", cause, place="In [nests].", remedy="Take one out of the other.") from None


def _check(model: Model, name: str, uses: Counter[str]) -> None:
    def refusal(cause: str, remedy: str, code: str = "bad-tree") -> InputError:
        return InputError(code, cause, place=f"In [nests.{name}].", remedy=remedy)

    nest, is_heba = model.nests[name], model.kind == "heba"
    if name in model.alternatives:
        raise refusal(f"'{name}' is both a nest and an alternative.", "Rename one of them.", "ambiguous-name")
    if not nest.members:
        raise refusal(f"The nest '{name}' is empty.", "Give it members, or remove it.")
    if is_heba == (nest.logsum is not None):
        cause = "In elimination by aspects a nest has no logsum." if is_heba else f"The nest '{name}' has no logsum."
        raise refusal(cause, "Give it a utility instead." if is_heba else 'Add logsum = "theta", with that parameter.')
    for member in nest.members:
        if member not in model.alternatives and member not in model.nests:
            remedy = suggestion(member, [*model.alternatives, *model.nests], "Use an alternative's or a nest's name.")
            raise refusal(f"There is no alternative or nest '{member}'.", remedy, "unknown-name")
        if nest.members.count(member) > 1 or (uses[member] > 1 and (is_heba or member in model.nests)):
            raise refusal(
                f"'{member}' is in more than one place.", "Only an alternative of a logit can be in several nests."
            )
        if uses[member] > 1 and member not in nest.shares:
            remedy = f'Add shares = {{ {member} = "alpha" }}, and the rest of it in the others.'
            raise refusal(f"'{member}' is in several nests, but has no share in this one.", remedy)
    for member in nest.shares:
        if is_heba or member not in nest.members or member in model.nests:
            raise refusal(f"'{member}' cannot have a share here.", "Only an alternative in a nest of a logit has one.")
