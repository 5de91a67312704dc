"""Binding a model's alternatives and nests, once they are found to suit its family."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import reduce
from graphlib import CycleError, TopologicalSorter

from ...formula.functions import either
from ...formula.graph import ONE, Node, leaves, total
from ...formula.regroup import regroup
from ...messages import InputError, Message, counted, listing, suggestion
from ..families import family_of
from ..families.base import BoundAlternative, BoundNest, ChoiceSet
from ..spec.model import Model
from ..spec.tree import alternatives_under
from .checks import require_known
from .frame import Frame
from .scope import Context, Scope

MAX_NESTS = 200


def _bottom_up(model: Model) -> list[str]:
    """Check the nests, and return their names, each after those that it holds."""
    if len(model.nests) > MAX_NESTS:
        raise InputError("too-large", f"There are more than {MAX_NESTS} nests.", remedy="Use fewer.")
    uses = Counter(member for nest in model.nests.values() for member in nest.members)
    for name in model.nests:
        _check_nest(model, name, uses)
    try:
        order = TopologicalSorter({name: nest.members for name, nest in model.nests.items()}).static_order()
        return [name for name in order if name in model.nests]
    except CycleError as error:
        cause = f"The nests {listing(error.args[1][1:])} lie within one another."
        raise InputError("bad-tree", cause, place="In [nests].", remedy="Take one out of the other.") from None


def _check_nest(model: Model, name: str, uses: Counter[str]) -> None:
    def refusal(cause: str, remedy: str, code: str = "bad-tree") -> InputError:
        return InputError(code, cause, place=f"In [nests.{name}].", remedy=remedy)

    nest, by_weight = model.nests[name], family_of(model).weighs_nests
    if name in model.alternatives:
        raise refusal(f"'{name}' is both a nest and an alternative.", "Rename one of them.", "ambiguous-name")
    if not nest.members:
        raise refusal(f"The nest '{name}' is empty.", "Give it members, or remove it.")
    if by_weight == (nest.logsum is not None):
        cause = "In elimination by aspects a nest has no logsum." if by_weight else f"The nest '{name}' has no logsum."
        raise refusal(
            cause, "Give it a utility instead." if by_weight else 'Add logsum = "theta", with that parameter.'
        )
    for member in nest.members:
        if member not in model.alternatives and member not in model.nests:
            remedy = suggestion(member, [*model.alternatives, *model.nests], "Use an alternative's or a nest's name.")
            raise refusal(f"There is no alternative or nest '{member}'.", remedy, "unknown-name")
        if nest.members.count(member) > 1 or (uses[member] > 1 and (by_weight or member in model.nests)):
            raise refusal(
                f"'{member}' is in more than one place.", "Only an alternative of a logit can be in several nests."
            )
        if uses[member] > 1 and member not in nest.shares:
            remedy = f'Add shares = {{ {member} = "alpha" }}, and the rest of it in the others.'
            raise refusal(f"'{member}' is in several nests, but has no share in this one.", remedy)
    for member in nest.shares:
        if by_weight or member not in nest.members or member in model.nests:
            raise refusal(f"'{member}' cannot have a share here.", "Only an alternative in a nest of a logit has one.")


def single_member_nests(model: Model, choice_sets: Collection[ChoiceSet], log_value: Node) -> Iterator[Message]:
    """Point out each nest of one member whose θ cancels out. It is a warning if nothing else can estimate that θ."""
    if model.structure.nesting != "normalised" or family_of(model).weighs_nests:
        return
    for name, nest in (pair for pair in model.nests.items() if len(pair[1].members) == 1):
        logsums = [bound.logsum for choice in choice_sets for bound in choice.nests if bound.name == name]
        used = set(leaves([log_value], "parameter"))
        idle = tuple(node.value for node in leaves(logsums, "parameter") if node not in used)
        does_work = nest.utility or nest.shares
        cause = f"The nest '{name}' has only one member, '{nest.members[0]}', so its θ does nothing"
        if idle:
            yield Message(
                level="warning",
                code="single-member-nest",
                cause=f"{cause}, and {listing(idle)} cannot be estimated.",
                remedy="Fix its θ at 1" + (", or add members." if does_work else ", remove the nest, or add members."),
                subjects=idle,
                repair=("hold", idle[0], "1") if nest.logsum in idle else (),
            )
        elif not does_work:
            remedy = "The fit is the same without the nest."
            yield Message(level="note", code="single-member-nest", cause=f"{cause}.", remedy=remedy)


def _check_family(model: Model) -> None:
    family, count = family_of(model), len(model.alternatives)

    def refusal(cause: str, remedy: str = "Use a logit.") -> InputError:
        return InputError("bad-value", cause, place="In [model] kind.", remedy=remedy)

    if model.nests and not family.nesting:
        raise refusal(f"A {family.noun} has no nests.")
    if family.alternatives not in (None, count):
        raise refusal(f"A {family.noun} takes {family.alternatives} alternatives, and the model has {count}.")
    listed = {name: len(alternative.terms or ()) for name, alternative in model.alternatives.items()}
    if short := [name for name, length in listed.items() if length < max(listed.values())]:
        cause = f"{listing(short)} must list {counted(max(listed.values()), 'term')} under '{family.terms_key}'."
        raise refusal(cause, "List the attributes in the same order for all, with 0 for one that an alternative lacks.")


def bind_choice_set(
    scope: Scope, frame: Frame | None, available: Mapping[str, Node], chosen: Mapping[str, Node], latent: str | None
) -> ChoiceSet:
    """Return the alternatives and nests as a latent class sees them. A gap in what they need of `frame` is refused."""
    model = scope.model
    if not model.alternatives:
        return ChoiceSet([])
    _check_family(model)

    def read(source: str, what: str, needed: Node = ONE, alternative: str | None = None) -> Node:
        node = scope.formula(source, what, Context(alternative, latent))
        if frame is not None:
            require_known(frame, node, what, frame.values(needed) > 0)
        return node

    def read_link(source: str, what: str, needed: Node, alternative: str | None = None) -> Node:
        node = scope.formula(source, what, Context(alternative, latent))  # a constant may be -inf: a link of no weight
        return node if node.op == "constant" else read(source, what, needed, alternative)

    scale, parts = read(model.structure.first_scale, "the scale"), {}
    for name, entry in model.alternatives.items():
        sources = (entry.utility, *(entry.terms or ()))
        parts[name] = [read(source, f"the utility of '{name}'", available[name], name) for source in sources]
    alternatives = [
        BoundAlternative(name, scale * utility, available[name], chosen[name], tuple(parts[name][1:]))
        for name, utility in zip(parts, regroup([total(nodes) for nodes in parts.values()]), strict=True)
    ]
    nests = []
    for name in _bottom_up(model):
        nest, offered = model.nests[name], reduce(either, (available[a] for a in alternatives_under(model, name)))
        shares = {m: read_link(f, f"the share of '{m}' in '{name}'", available[m], m) for m, f in nest.shares.items()}
        utility = read_link(nest.utility or "0", f"the utility of the nest '{name}'", offered)
        utility = utility if utility.op == "constant" and utility.value < -1e300 else utility * scale
        logsum = read_link(nest.logsum or "1", f"the logsum of '{name}'", offered)
        nests.append(BoundNest(name, nest.members, logsum, utility, shares, offered))
    settings = {
        key: read(model.structure.settings.get(key, setting.default), f"[model] {key}")
        for key, setting in family_of(model).settings.items()
    }
    return ChoiceSet(alternatives, nests, model.structure.nesting == "normalised", scale, settings)
