"""What the filter computes with: NumPy when it runs, and JAX when its settings are fitted.

So that one filter serves both, it never changes an array in place and never branches on gaze or
on a fitted setting.
"""

import bisect
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

#: A NumPy or a JAX array; and a float, or an array without dimensions.
Array = Any
Number = Any


class Maths(NamedTuple):
    #: The array library, and its product of stacks of matrices.
    arrays: Any
    matmul: Callable[[Array, Array], Array]
    #: From a named tuple's class and a stack of its values, a function from index to tuple.
    rows: Callable[[Any, Array], Callable[[Number], Any]]
    #: Has a function of indices remember its results, where that is possible.
    cached: Callable[[Callable[..., Any]], Callable[..., Any]]
    #: The second argument where the first is true, and otherwise what the third returns.
    choose: Callable[[Number, Any, Callable[[], Any]], Any]
    #: A short array's entries, as single numbers.
    numbers: Callable[[Array], Any]
    # For single numbers, with which NumPy is slow.
    number: Callable[[Number], Number]
    exp: Callable[[Number], Number]
    logistic: Callable[[Number], Number]
    clip: Callable[[Number, Number, Number], Number]
    bisect: Callable[[Array, Number], Number]


NUMPY = Maths(
    arrays=np,
    matmul=np.matmul,
    rows=lambda record, stack: functools.cache(lambda index: record(*stack[index])),
    cached=functools.lru_cache(64),
    choose=lambda condition, usual, otherwise: usual if condition else otherwise(),
    numbers=np.ndarray.tolist,
    number=float,
    exp=math.exp,
    logistic=lambda value: 0.5 + 0.5 * math.tanh(0.5 * value),
    clip=lambda value, least, most: least if value < least else most if value > most else value,
    bisect=bisect.bisect,
)
