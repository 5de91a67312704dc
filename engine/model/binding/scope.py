"""What each name in a model's formulas means."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from ...formula.graph import Node, constant, leaf, parameter
from ...formula.lowering import ALTERNATIVE_FLAGS, lower, require_number
from ...formula.syntax import Syntax, locate, names_in, parse
from ...messages import InputError, listing, nearest, suggestion
from ..spec.model import Model
from .mixing import Mixing


class Context(NamedTuple):
    """Whose formula it is. That decides the row of a long table, and the meaning of a class's own names."""

    alternative: str | None = None
    latent_class: str | None = None


ANYWHERE = Context()
SlopeRule = Callable[[Syntax, Context], Node]  # by what, and in which alternative


class Scope:
    def __init__(self, model: Model, columns: Collection[str], slope: SlopeRule | None = None) -> None:
        self.model = model
        self.mixing = Mixing(model)
        self._slope = slope
        thresholds = (name for answer in model.answers for name in answer.implied_parameters)
        self._kinds: dict[str, Collection[str]] = {
            "a definition": model.define,
            "a parameter": {*model.parameters, *self.mixing.parameters, *thresholds},
            "a random term": model.random,
            "an implied spread": self.mixing.implied_spreads,
            "a name that the classes define": set(model.class_names),
            "a column": columns,
        }
        self._resolved: dict[tuple[str, Context], Node] = {}

    def formula(self, source: str, where: str, context: Context = ANYWHERE, *, text: bool = False) -> Node:
        """Return the graph of a formula; `where` names it in errors. With `text`, its value may be text."""
        try:
            node = self.part(parse(source), context)
            if not text:
                require_number(node)
        except InputError as error:
            raise locate(error, where) from None
        return node

    def data_formula(self, source: str, where: str, context: Context = ANYWHERE, *, text: bool = False) -> Node:
        node = self.formula(source, where, context, text=text)
        if not node.is_data:
            cause = "A formula that must depend on the data alone holds a parameter or a random term."
            raise InputError("bad-formula", cause, place=f"In {where}.", remedy="Use only columns and numbers there.")
        return node

    def part(self, tree: Syntax, context: Context) -> Node:
        if not self.model.data.is_long:
            context = context._replace(alternative=None)
        return lower(tree, lambda part: self._meaning(part, context))

    def forget(self) -> None:
        """Read every definition afresh the next time that it is used."""
        self._resolved.clear()

    def _meaning(self, part: Syntax, context: Context) -> Node:
        if part.kind == "call":
            return self._in_alternative(part, context)
        self._check(part, context)
        return self.named(part.value, context)

    def _in_alternative(self, call: Syntax, context: Context) -> Node:
        alternatives = self.model.alternatives
        takes_column = call.value not in ALTERNATIVE_FLAGS
        if len(call.args) != 1 + takes_column or call.args[0].kind not in ("name", "text"):
            cause = f"'{call.value}' takes an alternative{' and a column' * takes_column}."
            remedy = f"Write it as {call.value}(train{', time' * takes_column})."
            raise InputError("bad-formula", cause, remedy=remedy, span=call.span)
        name, span, inner = call.args[0].value, call.args[0].span, call.args[-1]
        if name not in alternatives:
            remedy = suggestion(name, alternatives, "Use an alternative's name.")
            raise InputError("unknown-name", f"There is no alternative '{name}'.", remedy=remedy, span=span)
        if not takes_column:
            return leaf("supplied", f"{ALTERNATIVE_FLAGS[call.value]} {name}")
        if call.value == "of":
            return self.part(inner, context._replace(alternative=name))
        if self._slope is None:
            remedy = "Move it to a value."
            raise InputError("bad-formula", "'slope' can only be used in a value.", remedy=remedy, span=call.span)
        return self._slope(inner, context._replace(alternative=name))

    def _kinds_of(self, name: str) -> list[str]:
        return [kind for kind, names in self._kinds.items() if name in names]

    def _check(self, part: Syntax, context: Context) -> None:
        name, kinds = part.value, self._kinds_of(part.value)
        if not kinds:
            known = [known for names in self._kinds.values() for known in sorted(names)]
            remedy = suggestion(name, known, "Check its spelling, or add it to the parameters.")
            cause = f"'{name}' is not a column, a parameter, a definition or a random term."
            repair = ("respell", name, meant) if (meant := nearest(name, known)) else ()
            raise InputError("unknown-name", cause, remedy=remedy, span=part.span, repair=repair)
        if len(kinds) > 1:
            cause = f"'{name}' is both {kinds[0]} and {kinds[1]}."
            raise InputError("ambiguous-name", cause, remedy="Rename one of them.", span=part.span)
        if name in self._kinds["a name that the classes define"]:
            latent = self.model.classes.get(context.latent_class or "")
            if latent is None:
                cause = f"'{name}' differs between classes, so it has no meaning here."
                raise InputError("bad-formula", cause, remedy="Use one class's own parameter.", span=part.span)
            if name not in latent.define:
                cause = f"The class '{context.latent_class}' does not define '{name}', as the others do."
                raise InputError("unknown-name", cause, remedy="Add it to that class's define.", span=part.span)

    def _sources(self, name: str, context: Context) -> tuple[list[str], Context]:
        """Return the formulas that a name stands for, and the context in which they are read."""
        model = self.model
        latent = model.classes.get(context.latent_class or "")
        if len(self._kinds_of(name)) != 1:
            return [], context
        if name in model.define:
            return [model.define[name]], context
        if latent and name in latent.define:
            return [latent.define[name]], context
        if term := model.random.get(name):
            return [source for source in (term.mean, term.spread) if source], context._replace(alternative=None)
        return [], context

    def named(self, name: str, context: Context = ANYWHERE) -> Node:
        """Resolve a name after all that it depends on, so that a long chain of definitions needs no recursion."""
        path = [(name, context)]
        while (name, context) not in self._resolved:
            sources, inner = self._sources(*path[-1])
            used = ((used, inner) for source in sources for used in names_in(source))
            waiting = next((key for key in used if key not in self._resolved and self._sources(*key)[0]), None)
            if waiting is None:
                self._resolved[path[-1]] = self._build(path[-1][0], sources, inner)
                path.pop()
            elif waiting in path:
                circle = listing(member for member, _ in path[path.index(waiting) :])
                raise InputError(
                    "circular-definition",
                    f"'{waiting[0]}' is defined in terms of itself.",
                    place=f"In the definitions of {circle}.",
                    remedy="Give a changed column a new name, or break the circle.",
                )
            else:
                path.append(waiting)
        return self._resolved[name, context]

    def _build(self, name: str, sources: list[str], context: Context) -> Node:
        if name in self.model.random:
            return self.mixing.term(name, lambda source: self.formula(source, f"the random term '{name}'", context))
        if sources:
            return self.formula(sources[0], f"the definition of '{name}'", context, text=True)
        if name in self.mixing.implied_spreads:
            return self.mixing.implied_spreads[name]
        if name in self._kinds["a column"]:
            return leaf("column", (name, context.alternative))
        entry = self.model.parameters.get(name)
        return constant(entry.start) if entry and entry.fixed else parameter(name)
