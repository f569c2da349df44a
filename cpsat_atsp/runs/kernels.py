"""Kernels that still spell their signatures out."""

from collections.abc import Callable
from typing import Any

from cpsat_atsp.problem import kernels
from cpsat_atsp.problem.kernels import helper, random_below

__all__ = ["Array", "helper", "kernel", "random_below"]

Array = Any
SIGNATURES: dict[Callable[..., Any], str] = {}


def kernel(signature: str) -> Callable[[Any], Any]:
    def marked(function: Any) -> Any:
        SIGNATURES[function] = signature
        return kernels.kernel(function)

    return marked
