"""The language of problem.txt. A line is parsed, and never evaluated."""

import math
import re
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

_GRAMMAR = r"""
objective: SENSE sum | sum J_SENSE
declaration: "variables"i NAME (","? NAME)*
row: sum (SIGN sum)+
domains: (domain ":")+

?sum: product | sum "+" product -> add | sum "-" product -> subtract
?product: signed | product TIMES signed -> multiply | product OVER signed -> divide
?signed: power | "-" signed -> negate | "+" signed
?power: atom | atom POWER signed -> raised
?atom: NUMBER -> constant | NAME -> named | NAME "(" word ("," word)? ")" -> called | "(" sum ")"
?word: NAME | TEXT | NUMBER

domain: _WHERE? any | _ALL
?any: every | any _OR every -> either
?every: test | every _AND test -> both
?test: NAME (SIGN | TEST) value -> compared | NAME _IN "(" value ("," value)* ")" -> among
    | _NOT test -> negated | "(" any ")"
value: TEXT | NUMBER | MINUS NUMBER

SENSE.2: /(max|min)(imi[sz]e)?(?![\w#%])/i
J_SENSE.2: /==?\s*(max|min)\s*$/i
_WHERE.2: /where(?![\w#%])/i
_ALL.2: /(where\s+)?all(?=\s*:)/i
_OR.2: /or\b|\.or\./i
_AND.2: /and\b|\.and\./i
_NOT.2: /not(?![\w#%])|\.not\./i
_IN.2: /in\b/i
SIGN: /[<>]=?|==?|[≤≥]/
TEST: /!=|\.(lt|le|gt|ge|eq|ne)\./i
POWER.2: "^" | "**"
TIMES: "*"
OVER: "/"
MINUS: "-"
NUMBER: /(\d+(\.(?![a-z]+\.)\d*)?|\.\d+)(e[+-]?\d+)?/i
NAME: /[^\W\d][\w#%]*|`[^`]+`/
TEXT: /"[^"]*"|'[^']*'/
%ignore /\s+/
"""
_COMMENT = re.compile(r"""^\s*(?:\*|/\s*$).*|((?:"[^"]*"|'[^']*'|`[^`]*`|[^/!]|/(?!/)|!=)*).*""")
_OBJECTIVE = re.compile(r"\s*(max|min)(imi[sz]e)?\s+[^<>=]*$|.*==?\s*(max|min)\s*$", re.IGNORECASE)
_DECLARATION = re.compile(r"\s*variables\s+[^<>=]*$", re.IGNORECASE)
_TESTS = {"<": "lt", "<=": "le", "≤": "le", ">": "gt", ">=": "ge", "≥": "ge", "=": "eq", "==": "eq", "!=": "ne"}
_LARGEST = 1e15
_FORMS = {
    "objective": "Write it as in: maximize npv - 2 * cost",
    "declaration": "Write it as in: variables shortfall, excess",
    "row": "Write a row as in: 2 * income_2 - income_1 >= 0. Decimals take a point, and a where line ends in a colon.",
    "domains": 'Write it as in: where site <= 3 and species == "pine":',
}


class LineError(Exception):
    """Carries the column, the message and the mend."""


@dataclass(frozen=True)
class Name:
    name: str
    arguments: tuple[str, ...] = ()
    column: int = field(default=1, compare=False)


class Test(NamedTuple):
    attribute: Name
    kind: str
    """`lt`, `le`, `gt`, `ge`, `eq`, `ne` or `isin`."""
    values: tuple[float | str, ...]


Linear = dict[Name | None, float]
"""The constant goes by None."""
Condition = list[Test | str]
"""Tests with `and`, `or` and `not`, each after its operands. Empty for the whole forest."""


class Objective(NamedTuple):
    terms: Linear
    is_maximised: bool


class Declaration(NamedTuple):
    names: list[Name]


class Bounded(NamedTuple):
    terms: Linear
    lower: float
    upper: float


class Domains(NamedTuple):
    conditions: dict[str, Condition]
    """By their text."""


def without_comment(line: str) -> str:
    return (_COMMENT.match(line)[1] or "").rstrip()  # type: ignore[index]


def parse_line(line: str) -> Objective | Declaration | Bounded | Domains:
    tests = {
        "domains": line.endswith(":"),
        "objective": _OBJECTIVE.match(line),
        "declaration": _DECLARATION.match(line),
    }
    start = next((name for name, holds in tests.items() if holds), "row")
    try:
        parsed: Any = _parser().parse(line, start=start)
    except UnexpectedInput as error:
        if getattr(getattr(error, "token", None), "type", "") == "$END":
            raise LineError(len(line) + 1, "the line ends too soon", _FORMS[start]) from None
        found = getattr(error, "token", line[error.column - 1])
        raise LineError(error.column, f"{str(found)!r} cannot stand here", _FORMS[start]) from None
    if start != "domains":
        return parsed
    texts = re.findall(r"""\s*(?:(?i:where)\s+)?((?:"[^"]*"|'[^']*'|`[^`]*`|[^:])*?)\s*:""", line)
    return Domains({text if condition else "": condition for text, condition in zip(texts, parsed, strict=True)})


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", start=list(_FORMS), transformer=_Builder())


@v_args(inline=True)
class _Builder(Transformer):
    def objective(self, one: Any, other: Any) -> Objective:
        sense, terms = (one, other) if isinstance(one, Token) else (other, one)
        return Objective(terms, "max" in sense.casefold())

    def declaration(self, *names: Token) -> Declaration:
        return Declaration([_name(name) for name in names])

    def row(self, *parts: Any) -> Bounded:
        """With two signs, one of the sides has the variables and the other two are its limits."""
        sides, signs = parts[::2], parts[1::2]
        limits: list[tuple[Token, Linear, bool]]
        if len(signs) == 1:
            is_backwards = _is_constant(sides[0])
            body, limits = self.subtract(*sides[:: -1 if is_backwards else 1]), [(signs[0], {}, is_backwards)]
        elif len(signs) == 2 and _is_constant(sides[2]) and _is_constant(sides[0]) != _is_constant(sides[1]):
            at = int(_is_constant(sides[0]))
            body, limits = sides[at], [(signs[0], sides[1 - at], bool(at)), (signs[1], sides[2], False)]
        else:
            mend = "Write it as two rows, or as in: income_1 >= 100 <= 500"
            raise LineError(signs[-1].column, "a row with several signs needs one sum and two numbers", mend)
        if _is_constant(body):
            raise LineError(1, "the row names no variable", "Remove it, or name one.")
        bounds: dict[str, float] = {}
        for sign, limit, is_backwards in limits:
            kind = _TESTS[sign][0]
            for side in ("lower", "upper") if kind == "e" else ("upper" if (kind == "l") != is_backwards else "lower",):
                if side in bounds:
                    raise LineError(sign.column, f"the row has two {side} limits", "Keep one of them.")
                bounds[side] = limit.get(None, 0) - body.get(None, 0)
        if (lower := bounds.get("lower", -math.inf)) > (upper := bounds.get("upper", math.inf)):
            raise LineError(signs[-1].column, "the upper limit is below the lower", "Swap or correct the two.")
        return Bounded({name: factor for name, factor in body.items() if name}, lower, upper)

    def constant(self, number: Token) -> Linear:
        return _checked({None: float(number)}, number)

    def named(self, name: Token) -> Linear:
        return {_name(name): 1.0}

    def called(self, name: Token, *words: Token) -> Linear:
        return {Name(str(name), tuple(map(_unquoted, words)), name.column or 1): 1.0}

    def add(self, one: Linear, other: Linear) -> Linear:
        return one | {name: one.get(name, 0) + factor for name, factor in other.items()}

    def subtract(self, one: Linear, other: Linear) -> Linear:
        return self.add(one, self.negate(other))

    def negate(self, terms: Linear) -> Linear:
        return {name: -factor for name, factor in terms.items()}

    def multiply(self, one: Linear, sign: Token, other: Linear) -> Linear:
        terms, by = (other, one) if _is_constant(one) else (one, other)
        return _checked({name: factor * _number(by, sign) for name, factor in terms.items()}, sign)

    def divide(self, terms: Linear, sign: Token, by: Linear) -> Linear:
        return _checked({name: factor / (_number(by, sign) or math.nan) for name, factor in terms.items()}, sign)

    def raised(self, base: Linear, sign: Token, exponent: Linear) -> Linear:
        try:
            return _checked({None: math.pow(_number(base, sign), _number(exponent, sign))}, sign)
        except (ValueError, OverflowError):
            return _checked({None: math.nan}, sign)

    def domains(self, *conditions: Condition) -> list[Condition]:
        return list(conditions)

    def domain(self, condition: Condition | None = None) -> Condition:
        return condition or []

    def either(self, one: Condition, other: Condition) -> Condition:
        return [*one, *other, "or"]

    def both(self, one: Condition, other: Condition) -> Condition:
        return [*one, *other, "and"]

    def negated(self, condition: Condition) -> Condition:
        return [*condition, "not"]

    def compared(self, name: Token, sign: Token, value: float | str) -> Condition:
        return [Test(_name(name), _TESTS.get(sign, sign.strip(".").casefold()), (value,))]

    def among(self, name: Token, *values: float | str) -> Condition:
        return [Test(_name(name), "isin", values)]

    def value(self, *tokens: Token) -> float | str:
        return _unquoted(tokens[0]) if tokens[0].type == "TEXT" else float("".join(tokens))


def _name(token: Token) -> Name:
    return Name(_unquoted(token), column=token.column or 1)


def _unquoted(token: Token) -> str:
    return token[1:-1] if token[0] in "\"'`" else str(token)


def _is_constant(terms: Linear) -> bool:
    return not any(terms)


def _number(terms: Linear, sign: Token) -> float:
    if not _is_constant(terms):
        raise LineError(sign.column, "this is not linear", "Multiply and divide variables by numbers only.")
    return terms[None]


def _checked(terms: Linear, token: Token) -> Linear:
    if not all(abs(factor) <= _LARGEST for factor in terms.values()):
        raise LineError(token.column, f"this gives no number, or one beyond {_LARGEST:g}", "Check the arithmetic.")
    return terms
