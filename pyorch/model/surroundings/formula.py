"""Formulas that users type, parsed into a tree of a few operations.

The tree is all that is ever evaluated or written into a deck. Functions that LAMMPS lacks, or
defines differently, are spelled out in those operations, so that it and numpy agree.
"""

import ast
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.validation import Text, suggestion

VARIABLES = ("x", "y", "z", "t", "theta", "ux", "uy", "uz", "density", "Lx", "Ly", "Lz")
_MAX_LENGTH = 4000
_MAX_OPERATIONS = 5000
_MAX_DEPTH = 80

_TYPOGRAPHY = str.maketrans(
    {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "π": "pi", "θ": "theta", "²": "**2"}
    | {"≤": "<=", "≥": ">="}
)
_OPERATORS = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^",
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
}  # fmt: skip
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
    "==": np.equal, "!=": np.not_equal,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "atan2": np.arctan2, "exp": np.exp, "ln": np.log,
    "sqrt": np.sqrt, "abs": np.abs, "floor": np.floor,
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Operation:
    name: str
    arguments: tuple["Term", ...]
    size: int
    depth: int


# A number, the name of a variable, or an operation on terms.
Term = float | str | Operation


def apply(name: str, *arguments: Term) -> Term:
    """An operation on terms. On numbers it is carried out at once."""
    if all(isinstance(argument, float) for argument in arguments):
        with np.errstate(all="ignore"):
            value = float(_OPERATIONS[name](*arguments))
        if not math.isfinite(value):
            raise PyorchError("a part of it has no finite value")
        return value
    inner = [argument for argument in arguments if isinstance(argument, Operation)]
    size = 1 + sum(each.size for each in inner)
    depth = 1 + max((each.depth for each in inner), default=0)
    if size > _MAX_OPERATIONS or depth > _MAX_DEPTH:
        raise PyorchError("it is too long or too deeply nested")
    return Operation(name, arguments, size, depth)


def evaluate(term: Term, values: Mapping[str, Any]) -> Any:
    """The value for numbers or arrays of the variables. It is NaN where there is none."""
    if not isinstance(term, Operation):
        return values[term] if isinstance(term, str) else term
    with np.errstate(all="ignore"):
        arguments = (evaluate(argument, values) for argument in term.arguments)
        return np.asarray(_OPERATIONS[term.name](*arguments), dtype=float)


def parts(term: Term) -> Iterator[Term]:
    """A term and all the terms in it."""
    yield term
    for argument in term.arguments if isinstance(term, Operation) else ():
        yield from parts(argument)


def variables_in(term: Term) -> frozenset[str]:
    return frozenset(part for part in parts(term) if isinstance(part, str))


class Formula(Text):
    """A formula as it was typed.

    Attributes:
        term: Its tree.
        variables: The variables in it.
        corners: The times that its `ramp` and `steps` name.
    """

    def __init__(self, text: str) -> None:
        parser = _Parser()
        self.term = parser.parse(text)
        self.variables = variables_in(self.term)
        self.corners = tuple(parser.corners)


def _where(condition: Term, then: Term, otherwise: Term) -> Term:
    holds, fails = apply("!=", condition, 0.0), apply("==", condition, 0.0)
    first = apply("*", holds, _finite_where_unused(then, holds, fails))
    return apply("+", first, apply("*", fails, _finite_where_unused(otherwise, fails, holds)))


def _finite_where_unused(term: Term, used: Term, unused: Term) -> Term:
    """LAMMPS evaluates both branches. In the unused one, whatever could fail is given 1 instead."""
    if not isinstance(term, Operation):
        return term
    arguments = [_finite_where_unused(each, used, unused) for each in term.arguments]
    is_polynomial = term.name == "^" and arguments[1] in range(100)
    place = {"sqrt": 0, "ln": 0, "exp": 0, "^": 0, "/": 1}.get(term.name)
    has_fixed_divisor = term.name == "/" and isinstance(arguments[1], float)
    if place is not None and not is_polynomial and not has_fixed_divisor:
        arguments[place] = apply("+", apply("*", used, arguments[place]), unused)
    return apply(term.name, *arguments)


def _choice(test: str, opposite: str) -> Callable[[Term, Term], Term]:
    return lambda a, b: apply(
        "+", apply("*", apply(test, a, b), a), apply("*", apply(opposite, a, b), b)
    )


def _tanh(x: Term) -> Term:
    return apply("-", 1.0, apply("/", 2.0, apply("+", apply("exp", apply("*", 2.0, x)), 1.0)))


def _total(terms: list[Term]) -> Term:
    """Summed in halves, which keeps the tree shallow."""
    half = len(terms) // 2
    return apply("+", _total(terms[:half]), _total(terms[half:])) if half else terms[0]


def _schedule(times: list[float], values: list[float], is_ramp: bool) -> Term:
    """A piece ends with its last moment, so a frame there has the value that led to it."""
    pieces = [apply("*", apply("<=", "t", times[0]), values[0])]
    for (start, value), (end, target) in itertools.pairwise(zip(times, values, strict=True)):
        level: Term = value
        if is_ramp:
            done = apply("/", apply("-", "t", start), end - start)
            level = apply("+", value, apply("*", target - value, done))
        pieces.append(apply("*", apply("*", apply(">", "t", start), apply("<=", "t", end)), level))
    return _total([*pieces, apply("*", apply(">", "t", times[-1]), values[-1])])


_FUNCTIONS: dict[str, tuple[int, Callable[..., Term]]] = {
    **{
        name: (1, functools.partial(apply, name))
        for name in ("sin", "cos", "tan", "exp", "ln", "sqrt", "abs", "floor")
    },
    "log": (1, functools.partial(apply, "ln")),
    "atan2": (2, functools.partial(apply, "atan2")),
    "tanh": (1, _tanh),
    "min": (2, _choice("<", ">=")),
    "max": (2, _choice(">", "<=")),
    "hypot": (2, lambda a, b: apply("sqrt", apply("+", apply("^", a, 2.0), apply("^", b, 2.0)))),
    "where": (3, _where),
}
_SCHEDULES = ("ramp", "steps")


class _Parser:
    def __init__(self) -> None:
        self.corners: list[float] = []

    def parse(self, text: str) -> Term:
        if len(text) > _MAX_LENGTH:
            raise PyorchError(f"it has more than {_MAX_LENGTH} characters")
        source = " ".join(text.translate(_TYPOGRAPHY).split())
        if stray := re.search(r"[^A-Za-z0-9_ .,:()+\-*/%<>=!]", source):
            raise PyorchError(f"{stray[0]!r} has no meaning in a formula")
        # Python would read "1if" as two words, with a warning.
        if glued := re.search(r"(?<![\w.])[\d.]++(?:[eE][-+]?\d++)?+[A-Za-z_]", source):
            raise PyorchError(f"write every product with *, also in {glued[0]!r}")
        try:
            # Python has no colon between arguments, so TIME:VALUE becomes (TIME)@(VALUE).
            source = re.sub(r"([^(),:]+):([^(),:]+)", r"(\1)@(\2)", source)
            return self._term(ast.parse(source, mode="eval").body)
        except (SyntaxError, ValueError, OverflowError):
            raise PyorchError(
                "check its brackets, write every product with *, and decimals with a point"
            ) from None
        except (RecursionError, MemoryError):
            raise PyorchError("it is too long or too deeply nested") from None

    def _term(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                return apply("+", float(value), 0.0)  # refuses 1e999
            case ast.Name(id=name):
                return self._variable(name)
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self._term(operand)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return apply("-", 0.0, self._term(operand))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return apply("==", self._term(operand), 0.0)
            case ast.BinOp(left=left, op=ast.Mod(), right=right):
                a, b = self._term(left), self._term(right)
                return apply("-", a, apply("*", b, apply("floor", apply("/", a, b))))
            case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
                return apply(_OPERATORS[type(operator)], self._term(left), self._term(right))
            case ast.Compare(ops=tests) if all(type(test) in _OPERATORS for test in tests):
                sides = itertools.pairwise(map(self._term, [node.left, *node.comparators]))
                each = (apply(_OPERATORS[type(t)], *s) for t, s in zip(tests, sides, strict=True))
                return functools.reduce(functools.partial(apply, "*"), each)
            case ast.BoolOp(op=operator, values=operands):
                truths = _total([apply("!=", self._term(each), 0.0) for each in operands])
                needed = len(operands) if isinstance(operator, ast.And) else 1
                return apply(">=", truths, float(needed))
            case ast.IfExp(test=test, body=body, orelse=otherwise):
                return _where(*map(self._term, (test, body, otherwise)))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name.lower(), arguments)
            case ast.BinOp(op=ast.MatMult()) | ast.Tuple():
                raise PyorchError(
                    "write decimals with a point, and times with their values as in "
                    "ramp(0:10, 50:100) or steps(0:10, 50:100)"
                )
        raise PyorchError(f"{ast.unparse(node)[:40]!r} is not arithmetic")

    def _variable(self, name: str) -> Term:
        known: dict[str, Term] = {each.lower(): each for each in VARIABLES} | {"pi": math.pi}
        if name.lower() not in known:
            raise PyorchError(f"{name!r} is not one of {', '.join(VARIABLES)} or pi")
        return known[name.lower()]

    def _call(self, name: str, arguments: list[ast.expr]) -> Term:
        if name in _SCHEDULES:
            return self._schedule(name, arguments)
        if name not in _FUNCTIONS:
            advice = suggestion(name, [*_FUNCTIONS, *_SCHEDULES])
            raise PyorchError(f"there is no function {name!r}. {advice.rstrip('.')}")
        count, function = _FUNCTIONS[name]
        if len(arguments) != count:
            raise PyorchError(f"{name} takes {count} argument{'s' * (count > 1)}")
        return function(*map(self._term, arguments))

    def _schedule(self, name: str, points: list[ast.expr]) -> Term:
        times, values = [], []
        for point in points:
            if isinstance(point, ast.BinOp) and isinstance(point.op, ast.MatMult):
                time, value = self._term(point.left), self._term(point.right)
                if isinstance(time, float) and isinstance(value, float):
                    times.append(time)
                    values.append(value)
        if len(times) < max(2, len(points)):
            raise PyorchError(
                f"{name} takes two or more pairs of numbers TIME:VALUE, as in {name}(0:10, 50:2.5)"
            )
        if times[0] < 0 or any(later <= earlier for earlier, later in itertools.pairwise(times)):
            raise PyorchError(f"the times in {name} must rise, from 0 or later")
        self.corners += times
        return _schedule(times, values, is_ramp=name == "ramp")
