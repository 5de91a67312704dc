"""The grammar of formulas: text to a syntax tree that remembers where each part stood."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ..frozen import frozen
from ..messages import InputError

MAX_LENGTH = 200_000
MAX_DEPTH = 200
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
KEYWORDS = ("and", "or", "not", "inf")

_PLAIN_NAME = r"[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    |(?P<name>{_PLAIN_NAME})
    |(?P<quoted>`(?:[^`]|``)+`)
    |(?P<text>(?:'[^']*')+|(?:"[^"]*")+)
    |(?P<symbol>==|!=|<=|>=|[-+/^<>(),\N{{MINUS SIGN}}]|\*(?!\*))
    |(?P<space>\s+)""",
    re.VERBOSE,
)
_BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_NOT_BINDING, _SIGN_BINDING = 3, 7
_CHAINS = {"+": "sum", "-": "sum", "*": "product", "/": "product", "and": "and", "or": "or"}
_HINTS = {
    "=": "Write == to compare.",
    "*": "Write ^ for a power.",
    "&": "Write 'and'.",
    "|": "Write 'or'.",
    "!": "Write 'not', or != to compare.",
    **dict.fromkeys("'\"`", "Close the quotation."),
}


@frozen(eq=False)
class Syntax:
    """A part of a formula.

    `kind` is number, text, name, call, sum, product, and, or, not, negate, ^ or a comparison. A sum or a product
    holds all its operands side by side, each with its entry in `operators`. The span includes any brackets.
    """

    kind: str
    start: int
    end: int
    value: str = ""
    args: tuple["Syntax", ...] = ()
    operators: tuple[str, ...] = ()

    @property
    def span(self) -> tuple[int, int]:
        return self.start, self.end

    def walk(self) -> Iterator["Syntax"]:
        """Yield every part, parents first and left to right."""
        stack = [self]
        while stack:
            part = stack.pop()
            yield part
            stack.extend(reversed(part.args))


class _Token(NamedTuple):
    kind: str
    value: str
    start: int
    end: int


def _bad(cause: str, remedy: str, start: int, end: int) -> InputError:
    return InputError("bad-formula", cause, remedy=remedy, span=(start, end))


def _tokens(source: str) -> Iterator[_Token]:
    position = 0
    while position < len(source):
        match = _TOKEN.match(source, position)
        if match is None:
            character = source[position]
            remedy = _HINTS.get(character, "Remove it, or put a column name that holds it in backticks.")
            raise _bad(f"The character {character} is not understood here.", remedy, position, position + 1)
        kind, value = match.lastgroup or "", match.group()
        if kind == "quoted":
            kind, value = "name", value[1:-1].replace("``", "`")
        elif kind == "text":
            value = value[1:-1].replace(2 * value[0], value[0])
        elif kind == "symbol" or value in KEYWORDS:
            kind = "number" if value == "inf" else value.replace("\N{MINUS SIGN}", "-")
        if kind != "space":
            yield _Token(kind, value, *match.span())
        position = match.end()
    yield _Token("end", "", len(source), len(source))


class _Parser:
    """Precedence climbing. A parser generator would cost more to start than a plain logit takes to fit."""

    def __init__(self, source: str) -> None:
        self._tokens = _tokens(source)
        self.token = next(self._tokens)

    def _take(self) -> _Token:
        taken, self.token = self.token, next(self._tokens, self.token)
        return taken

    def expression(self, binding: int, depth: int) -> Syntax:
        if depth > MAX_DEPTH:
            raise InputError(
                "too-large",
                f"The formula is nested more than {MAX_DEPTH} deep.",
                remedy="Move parts of it into definitions.",
                span=(self.token.start, self.token.end),
            )
        left = self._operand(depth + 1)
        while (strength := _BINDING.get(self.token.kind, 0)) > binding:
            first = self.token.kind
            args, operators = [left], [{"sum": "+", "product": "*"}.get(_CHAINS.get(first, ""), first)]
            while _BINDING.get(self.token.kind) == strength:
                if first in COMPARISONS and len(args) == 2:
                    remedy = "Join two comparisons with 'and', as in a < b and b < c."
                    raise _bad("Comparisons cannot be chained.", remedy, self.token.start, self.token.end)
                operators.append(self._take().kind)
                args.append(self.expression(_SIGN_BINDING if first == "^" else strength, depth + 1))
            left = Syntax(_CHAINS.get(first, first), left.start, args[-1].end, "", tuple(args), tuple(operators))
        return left

    def _operand(self, depth: int) -> Syntax:
        token = self._take()
        if token.kind == "name" and self.token.kind == "(":
            opening = self._take()
            args = [self.expression(0, depth)]
            while self.token.kind == ",":
                self._take()
                args.append(self.expression(0, depth))
            return Syntax("call", token.start, self._close(opening), token.value, tuple(args))
        if token.kind in ("number", "text", "name"):
            return Syntax(token.kind, token.start, token.end, token.value)
        if token.kind == "(":
            inner = self.expression(0, depth)
            return replace(inner, start=token.start, end=self._close(token))
        if token.kind in ("-", "+", "not"):
            inner = self.expression(_NOT_BINDING if token.kind == "not" else _SIGN_BINDING, depth)
            if token.kind == "+":
                return replace(inner, start=token.start)
            return Syntax("not" if token.kind == "not" else "negate", token.start, inner.end, args=(inner,))
        remedy = "Put a name or a number there."
        if token.kind == "end":
            raise _bad("The formula ends too soon.", remedy, max(token.start - 1, 0), token.end)
        raise _bad(f"Something is missing before '{token.value}'.", remedy, token.start, token.end)

    def _close(self, opening: _Token) -> int:
        if self.token.kind == "end":
            raise _bad("A bracket is not closed.", "Add the missing ).", opening.start, opening.end)
        if self.token.kind != ")":
            raise self.surplus()
        return self._take().end

    def surplus(self) -> InputError:
        token = self.token
        if token.kind in (")", ","):
            return _bad(f"'{token.value}' is out of place.", "Check the brackets; decimals take a point.", *token[2:])
        remedy = "Add + or *, or put a column name that holds spaces in backticks."
        return _bad(f"An operator is missing before '{token.value}'.", remedy, token.start, token.end)


@lru_cache(maxsize=4096)
def parse(source: str) -> Syntax:
    """Return the formula's tree. An error has a `span` but no place: see `locate`."""
    if len(source) > MAX_LENGTH:
        raise InputError("too-large", f"A formula has more than {MAX_LENGTH:,} characters.", remedy="Shorten it.")
    parser = _Parser(source)
    tree = parser.expression(0, 0)
    if parser.token.kind != "end":
        raise parser.surplus()
    return tree


def locate(error: InputError, where: str) -> InputError:
    """Add the formula's name to an error raised inside it, unless it has its place already."""
    message = error.message
    if message.place:
        return error
    position = f", at character {message.span[0] + 1}" if message.span else ""
    return error.changed(place=f"In {where}{position}.", formula=where)


def names_in(source: str) -> tuple[str, ...]:
    """Return the names that a formula uses, in order; none where it cannot be read."""
    try:
        return tuple(dict.fromkeys(part.value for part in parse(source).walk() if part.kind == "name"))
    except InputError:
        return ()


def rewrite_names(source: str, replacement: Callable[[str], str | None]) -> str:
    """Put `replacement(name)`, where it is not None, for each name, and leave all other text as typed."""
    try:
        tokens = list(_tokens(source))
    except InputError:
        return source
    for token, following in reversed(list(pairwise(tokens))):
        if token.kind == "name" and following.kind != "(" and (new := replacement(token.value)) is not None:
            source = source[: token.start] + new + source[token.end :]
    return source


def quote_name(name: str) -> str:
    plain = re.fullmatch(_PLAIN_NAME, name) and name not in KEYWORDS
    return name if plain else "`" + name.replace("`", "``") + "`"


def literal(value: float | str) -> str:
    """Return a number or a text as a formula spells it."""
    if isinstance(value, str):
        mark = '"' if "'" in value else "'"
        return mark + value.replace(mark, 2 * mark) + mark
    return repr(float(value)).removesuffix(".0")


def bracketed(source: str) -> str:
    """Return the formula in a form that can stand as a factor of a product."""
    source = source.strip()
    try:
        tree = parse(source)
    except InputError:
        return f"({source})"
    enclosed = bool(tree.args) and tree.start < tree.args[0].start and source.startswith("(")
    return source if enclosed or tree.kind in ("number", "name", "call", "product", "^") else f"({source})"
