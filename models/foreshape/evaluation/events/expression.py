"""An event, written as arithmetic over columns: `(x[6] - x[0]) / x[0] > 0.05`.

The text is parsed against a list of allowed nodes and never run as Python. A value that is unknown
(a missing cell, a row past the end, a division by zero) is NaN, and so is all that depends on it.
"""

import ast
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from foreshape.arrays import Floats
from foreshape.errors import InputError
from foreshape.names import listed, shown

MAX_CHARACTERS = 1990  # `Expect.event` must also hold its negation
MAX_DEPTH = 100
MAX_OFFSET = 1_000_000

Term = Callable[[Floats], Any]

_ARITHMETIC: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_COMPARISONS: dict[type, np.ufunc] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_ALLOWED = 'use x[k], col("any name")[k], numbers, + - * / **, comparisons, and, or, not, abs, min and max'


class Event:
    """A parsed expression. `x[k]` is column x, k rows ahead; a bare `x` is `x[0]`."""

    def __init__(self, text: str) -> None:
        self.text = text.strip()
        self.reads: list[tuple[str, int]] = []
        tree = self._parse()
        self._term = self._compile(tree, depth=0)
        if not self.reads:
            raise self._fault("it reads no column, so it is constant; write one as x[1]")
        self.columns = tuple(dict.fromkeys(name for name, _ in self.reads))
        self.horizon = max(0, *(offset for _, offset in self.reads))
        ahead = {name for name, offset in self.reads if offset > 0}
        self.changing = ahead & {name for name, offset in self.reads if offset <= 0}  # read before and after
        self.is_condition = isinstance(tree, ast.Compare | ast.BoolOp) or (
            isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.Not)
        )

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Event, (self.text,)

    def require(self, available: Sequence[str]) -> None:
        """Refuse an event that reads a column which is not there."""
        for name in self.columns:
            if name not in available:
                raise self._fault(
                    f"there is no numeric column {shown(name)}; choose from {listed(available)}"
                )

    def gather(self, columns: Mapping[str, Floats]) -> Floats:
        """What it reads from each row: one column for each of `reads`."""
        self.require(list(columns))
        return np.column_stack([shifted(columns[name], offset) for name, offset in self.reads])

    def apply(self, operands: Floats) -> Floats:
        """Its value on rows as `gather` gives them: 1 or 0 for a condition, and NaN where unknown."""
        with np.errstate(all="ignore"):
            return _known(self._term(_known(operands)))

    def evaluate(self, columns: Mapping[str, Floats]) -> Floats:
        """Its value on every row of a table."""
        values = self.apply(self.gather(columns))
        values[max(0, len(values) - self.horizon) :] = np.nan  # even where `and` or `or` could do without
        return values

    def _fault(self, cause: str) -> InputError:
        return InputError(f"event {shown(self.text)}: {cause}")

    def _parse(self) -> ast.expr:
        if len(self.text) > MAX_CHARACTERS:
            raise self._fault(f"it is too long or nested too deep; keep it to {MAX_CHARACTERS} characters")
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(self.text, mode="eval").body
        except (RecursionError, MemoryError):
            raise self._too_deep() from None
        except (SyntaxError, ValueError) as error:
            if "too many nested" in str(error):
                raise self._too_deep() from None
            place = f" at character {error.offset}" if isinstance(error, SyntaxError) and error.offset else ""
            raise self._fault(f"it cannot be read{place}; {_ALLOWED}") from None

    def _too_deep(self) -> InputError:
        return self._fault(f"it is nested too deep; keep it to {MAX_DEPTH} levels")

    def _compile(self, node: ast.expr, depth: int) -> Term:
        if depth > MAX_DEPTH:
            raise self._too_deep()

        def applied(function: Callable[..., Any], *nodes: ast.expr) -> Term:
            terms = [self._compile(child, depth + 1) for child in nodes]
            return lambda operands: function(*(term(operands) for term in terms))

        match node:
            case ast.Constant(value=int() | float() as number):
                if abs(number) > 1e308:
                    raise self._fault("a number in it is too large")
                return lambda operands: float(number)
            case ast.Subscript(value=column, slice=offset):
                return self._reader(column, self._offset(offset))
            case ast.Name() | ast.Call(func=ast.Name(id="col")):
                return self._reader(node, 0)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
                return applied(lambda a, b: _known(_ARITHMETIC[type(op)](a, b), a, b), left, right)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return applied(_not, operand)
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _ARITHMETIC:
                return applied(_ARITHMETIC[type(sign)], operand)
            case ast.BoolOp(op=join, values=values):
                return applied(_all if isinstance(join, ast.And) else _any, *values)
            case ast.Compare(left=left, ops=ops, comparators=rest) if set(map(type, ops)) <= set(
                _COMPARISONS
            ):
                return applied(lambda *sides: _chain(ops, sides), left, *rest)
            case ast.Call(func=ast.Name(id="abs"), args=[operand], keywords=[]):
                return applied(np.abs, operand)
            case ast.Call(func=ast.Name(id="min" | "max" as name), args=[_, _, *_] as values, keywords=[]):
                return applied(lambda *sides: reduce(getattr(np, name + "imum"), sides), *values)
        raise self._not_allowed(node)

    def _not_allowed(self, node: ast.expr) -> InputError:
        source = ast.get_source_segment(self.text, node) or ""
        return self._fault(f"{shown(source)} is not allowed; {_ALLOWED}")

    def _reader(self, column: ast.expr, offset: int) -> Term:
        match column:
            case (
                ast.Name(id=name)
                | ast.Call(func=ast.Name(id="col"), args=[ast.Constant(value=str() as name)], keywords=[])
            ):
                if (name, offset) not in self.reads:
                    self.reads.append((name, offset))
                place = self.reads.index((name, offset))
                return lambda operands: operands[:, place]
        raise self._not_allowed(column)

    def _offset(self, node: ast.expr) -> int:
        sign = 1
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
            sign, node = (-1 if isinstance(node.op, ast.USub) else 1), node.operand
        if isinstance(node, ast.Constant) and type(node.value) is int and node.value <= MAX_OFFSET:
            return sign * node.value
        raise self._fault(f"in x[k], k must be a whole number of rows, at most {MAX_OFFSET:,} either way")


def spell(column: str, offset: int) -> str:
    """How an expression writes a column, `offset` rows ahead."""
    return f"{column}[{offset}]" if column.isidentifier() else f'col("{column}")[{offset}]'


def shifted(values: Floats, offset: int) -> Floats:
    """Row t of the result is row t + offset of `values`, and NaN beyond either end."""
    result = np.full(len(values), np.nan)
    kept = max(0, len(values) - abs(offset))
    start = max(0, -offset)
    result[start : start + kept] = values[max(0, offset) :][:kept]
    return result


def last_known(values: Floats) -> Floats:
    """Each unknown value takes the latest known one before it."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]


def _known(result: Any, *operands: Any) -> Floats:
    known = reduce(np.logical_and, map(np.isfinite, operands), np.isfinite(result))
    return np.where(known, result, np.nan).astype(float)


def _not(value: Any) -> Floats:
    return _known(value == 0, value)


def _all(*values: Any) -> Floats:
    # One false operand decides, so `x[0] != 0 and 1 / x[0] > 2` is known on every row.
    refuted = reduce(np.logical_or, (value == 0 for value in values))
    return np.where(refuted, 0.0, _known(1.0, *values))


def _any(*values: Any) -> Floats:
    return _not(_all(*map(_not, values)))


def _chain(comparisons: Sequence[ast.cmpop], sides: Sequence[Any]) -> Floats:
    links = zip(comparisons, pairwise(sides), strict=True)
    return _all(*(_known(_COMPARISONS[type(op)](a, b), a, b) for op, (a, b) in links))
