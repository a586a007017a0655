"""The constants, operators and functions that a formula may use."""

import ast
import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from binmate.arrays import Floats


def least(*values: Any) -> Any:
    """The least of several values, element by element."""
    return reduce(np.minimum, values)


def greatest(*values: Any) -> Any:
    """The greatest of several values, element by element."""
    return reduce(np.maximum, values)


def spread(*values: Any) -> Any:
    """The greatest of several values less the least."""
    return greatest(*values) - least(*values)


def _total(*values: Any) -> Any:
    return reduce(np.add, values)


def _mean(*values: Any) -> Any:
    return _total(*values) / len(values)


def _hypot(*values: Any) -> Any:
    return reduce(np.hypot, values)


def unbalance(row: Floats, axis: int) -> Any:
    """The length of the vector sum, with the row's elements at equal angles around a circle."""
    return np.hypot(*vector_sum(row, axis))


def vector_sum(row: Floats, axis: int) -> Floats:
    """The two components of an unbalance."""
    angles = math.tau * np.arange(row.shape[axis]) / row.shape[axis]
    return np.tensordot([np.cos(angles), np.sin(angles)], row, axes=(1, axis))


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
MATHS: dict[str, np.ufunc] = {
    name: getattr(np, name)
    for name in (
        *("abs", "fabs", "sqrt", "cbrt", "pow", "exp", "log", "log2", "log10", "floor", "ceil"),
        *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
        *("degrees", "radians"),
    )
}
OF_SEVERAL_VALUES: dict[str, Callable[..., Any]] = {
    "min": least,
    "max": greatest,
    "spread": spread,
    "sum": _total,
    "mean": _mean,
    "hypot": _hypot,
}
OF_ONE_ROW: dict[str, Callable[..., Any]] = {
    "min": np.min,
    "max": np.max,
    "spread": np.ptp,
    "sum": np.sum,
    "mean": np.mean,
    "unbalance": unbalance,
}
