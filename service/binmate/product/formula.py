"""Fit formulas: a whitelist of arithmetic and maths functions, evaluated on arrays."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from binmate import limits
from binmate.arrays import Floats
from binmate.product.spelling import suggestion

Term = Callable[[Mapping[str, ArrayLike]], Any]

CONSTANTS = {"pi": math.pi, "tau": math.tau, "e": math.e}
OPERATORS: dict[type[ast.AST], np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
FUNCTIONS: dict[str, np.ufunc] = {
    name: getattr(np, name)
    for name in (
        *("abs", "fabs", "sqrt", "cbrt", "pow", "exp", "log", "log2", "log10", "floor", "ceil"),
        *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
        *("degrees", "radians"),
    )
}
FOLDS: dict[str, np.ufunc] = {"min": np.minimum, "max": np.maximum, "hypot": np.hypot}


class FormulaError(ValueError):
    """The text is not a formula that binmate evaluates."""


class Formula:
    """A parsed formula over the named sizes. Where it is undefined, its value is NaN."""

    def __init__(self, text: str, sizes: Collection[str]) -> None:
        if len(text) > limits.FORMULA_LENGTH:
            raise FormulaError(f"is longer than {limits.FORMULA_LENGTH} characters")
        self._text, self._sizes = text, sorted(sizes, key=len, reverse=True)
        self.uses: set[str] = set()
        self._term = self._build(self._parse(), depth=0)

    def __reduce__(self) -> tuple[type["Formula"], tuple[str, list[str]]]:
        return Formula, (self._text, self._sizes)

    def __call__(self, sizes: Mapping[str, ArrayLike]) -> Floats:
        with np.errstate(all="ignore"):
            value = np.asarray(self._term(sizes), dtype=np.float64)
            return value + value * 0  # turns an infinity into NaN

    def _parse(self) -> ast.expr:
        # Sizes become stand-ins first, since `inner-ring` and `in` are not Python names.
        self._stand_ins = {f"_size{index}_": name for index, name in enumerate(self._sizes)}
        text = " ".join(self._text.split())
        if "#" in text:
            raise FormulaError("cannot hold '#'")
        for stand_in, name in self._stand_ins.items():
            text = re.sub(rf"(?<![\w.]){re.escape(name)}(?![\w.]|\s*\()", stand_in, text)
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(text, mode="eval").body
        except (SyntaxError, ValueError) as error:
            raise FormulaError(f"cannot be read: {error.args[0]}") from None
        except (RecursionError, MemoryError):
            raise FormulaError("is nested too deeply") from None

    def _build(self, node: ast.expr, depth: int) -> Term:
        if depth > limits.FORMULA_DEPTH:
            raise FormulaError(f"is nested more than {limits.FORMULA_DEPTH} deep")
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                if abs(number) > 1e300:
                    raise FormulaError("holds a number that is too large")
                return lambda _: float(number)
            case ast.Name(id=name) if name in self._stand_ins:
                size = self._stand_ins[name]
                self.uses.add(size)
                return lambda sizes: sizes[size]
            case ast.Name(id=name) if name in CONSTANTS:
                return lambda _: CONSTANTS[name]
            case ast.Name() | ast.Attribute(value=ast.Name()):
                name = ast.unparse(node)
                raise FormulaError(f"knows no size {name!r}{suggestion(name, self._sizes)}")
            case ast.BinOp(op=ast.BitXor()):
                raise FormulaError("has '^'; write a power as '**'")
            case ast.BinOp(left, op, right) if type(op) in OPERATORS:
                return self._apply(OPERATORS[type(op)], [left, right], depth)
            case ast.UnaryOp(sign, operand) if type(sign) in OPERATORS:
                return self._apply(OPERATORS[type(sign)], [operand], depth)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name, arguments, depth)
        raise FormulaError("may hold only sizes, numbers, + - * / ** % and maths functions")

    def _call(self, name: str, arguments: list[ast.expr], depth: int) -> Term:
        if name in FOLDS:
            if len(arguments) < 2:
                raise FormulaError(f"must give {name} two or more values")
            terms = [self._build(argument, depth + 1) for argument in arguments]
            return lambda sizes: reduce(FOLDS[name], [term(sizes) for term in terms])
        if name not in FUNCTIONS:
            hint = suggestion(name, [*FUNCTIONS, *FOLDS])
            raise FormulaError(f"knows no function {name!r}{hint}")
        if len(arguments) != FUNCTIONS[name].nin:
            raise FormulaError(f"must give {name} {FUNCTIONS[name].nin} value(s)")
        return self._apply(FUNCTIONS[name], arguments, depth)

    def _apply(self, function: np.ufunc, arguments: list[ast.expr], depth: int) -> Term:
        terms = [self._build(argument, depth + 1) for argument in arguments]
        return lambda sizes: function(*[term(sizes) for term in terms])
