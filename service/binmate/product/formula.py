"""Reads the text of a formula into terms. The text is parsed, and never run as code."""

import ast
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from binmate import limits
from binmate.product.functions import CONSTANTS, MATHS, OF_ONE_ROW, OF_SEVERAL_VALUES, OPERATORS
from binmate.product.spelling import suggestion
from binmate.product.terms import Call, Constant, GroupSums, Summary, Term


class FormulaError(ValueError):
    """The text is not a formula that binmate evaluates."""


def parse_formula(text: str, names: Mapping[str, Term]) -> Term:
    """The terms of a formula. `names` has the size, or the row of sizes, that each name means."""
    if len(text) > limits.FORMULA_LENGTH:
        raise FormulaError(f"is longer than {limits.FORMULA_LENGTH} characters")
    return _Parser(text, names).term


def element_wise(function: Callable[..., Any], arguments: list[Term]) -> Term:
    """A call whose arguments are single numbers, or rows of one length."""
    lengths = sorted({argument.length for argument in arguments if argument.length})
    if len(lengths) > 1:
        raise FormulaError(
            f"mixes a row of {lengths[0]} with a row of {lengths[1]}; "
            f"take a part of the longer one, as in x[1:{lengths[0]}]"
        )
    return Call(function, tuple(arguments))


class _Parser:
    def __init__(self, text: str, names: Mapping[str, Term]) -> None:
        self._names = names
        self._stand_ins: dict[str, str] = {}
        self.term = self._build(self._syntax_tree(" ".join(text.split())), depth=0)

    def _syntax_tree(self, text: str) -> ast.expr:
        if "#" in text:
            raise FormulaError("cannot hold '#'")
        # Each name is replaced by a stand-in, since `inner-ring` and `in` are not Python names.
        for name in sorted((each for each in self._names if each in text), key=len, reverse=True):
            stand_in = f"_size{len(self._stand_ins)}_"
            self._stand_ins[stand_in] = name
            text = re.sub(rf"(?<![\w.]){re.escape(name)}(?![\w.]|\s*\()", stand_in, text)
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(text, mode="eval").body
        except (SyntaxError, ValueError) as error:
            raise FormulaError(f"cannot be read: {error.args[0]}") from None
        except (RecursionError, MemoryError):
            raise FormulaError("is nested too deeply") from None

    def _as_written(self, node: ast.expr) -> str:
        return re.sub(r"_size\d+_", lambda m: self._stand_ins.get(m[0], m[0]), ast.unparse(node))

    def _build(self, node: ast.expr, depth: int) -> Term:
        if depth > limits.FORMULA_DEPTH:
            raise FormulaError(f"is nested more than {limits.FORMULA_DEPTH} deep")

        def built(*nodes: ast.expr) -> list[Term]:
            return [self._build(each, depth + 1) for each in nodes]

        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                if abs(number) > 1e300:
                    raise FormulaError("holds a number that is too large")
                return Constant(float(number))
            case ast.Name(id=name) if name in self._stand_ins:
                return self._names[self._stand_ins[name]]
            case ast.Name(id=name) if name in CONSTANTS:
                return Constant(CONSTANTS[name])
            case ast.Name() | ast.Attribute(value=ast.Name() | ast.Subscript(value=ast.Name())):
                name = self._as_written(node)
                raise FormulaError(f"knows no size {name!r}{suggestion(name, self._names)}")
            case ast.Subscript(row, where):
                return _selected(built(row)[0], where, self._as_written(where))
            case ast.BinOp(op=ast.BitXor()):
                raise FormulaError("has '^'; write a power as '**'")
            case ast.BinOp(left, op, right) if type(op) in OPERATORS:
                return element_wise(OPERATORS[type(op)], built(left, right))
            case ast.UnaryOp(sign, operand) if type(sign) in OPERATORS:
                return element_wise(OPERATORS[type(sign)], built(operand))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                known = [*MATHS, *OF_SEVERAL_VALUES, *OF_ONE_ROW, "sums"]
                if name not in known:
                    raise FormulaError(f"knows no function {name!r}{suggestion(name, known)}")
                return _called(name, built(*arguments))
        raise FormulaError("may hold only sizes, numbers, + - * / ** % and maths functions")


def _selected(row: Term, where: ast.expr, written: str) -> Term:
    """`row[3]` or `row[1:8]`, which count from 1 and include both ends."""
    length = row.length
    if length is None:
        raise FormulaError("has [ ] after something that is not a row")

    def place(node: ast.expr) -> int:
        number = node.value if isinstance(node, ast.Constant) else None
        if type(number) is not int or not 1 <= number <= length:
            raise FormulaError(f"has [{written}] on a row that counts 1 to {length}")
        return number

    if not isinstance(where, ast.Slice):
        return row.select(place(where) - 1)
    first = place(where.lower) if where.lower else 1
    last = place(where.upper) if where.upper else length
    if where.step or first > last:
        raise FormulaError(f"has [{written}]; write the first and the last, as in [1:8]")
    return row.select(tuple(range(first - 1, last)))


def _called(name: str, arguments: list[Term]) -> Term:
    if name == "sums":
        return _group_sums(arguments)
    if name in MATHS:
        if len(arguments) != MATHS[name].nin:
            raise FormulaError(f"must give {name} {MATHS[name].nin} value(s)")
        return element_wise(MATHS[name], arguments)
    if name in OF_ONE_ROW and len(arguments) == 1 and arguments[0].length:
        return Summary(OF_ONE_ROW[name], arguments[0])
    if name in OF_SEVERAL_VALUES and len(arguments) > 1:
        return element_wise(OF_SEVERAL_VALUES[name], arguments)
    takes = {"one row": OF_ONE_ROW, "two or more values": OF_SEVERAL_VALUES}
    raise FormulaError(f"must give {name} {', or '.join(t for t in takes if name in takes[t])}")


def _group_sums(arguments: list[Term]) -> Term:
    match arguments:
        case [row, Constant(group)] if row.length and group >= 1 and group.is_integer():
            if row.length % group:
                raise FormulaError(f"cannot split a row of {row.length} into groups of {group:g}")
            return GroupSums(row, int(group))
    raise FormulaError("must give sums a row and a whole number, as in sums(cell, 5)")
