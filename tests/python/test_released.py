"""The package keeps the names and the signatures that have been released."""

import inspect

import pytest

import quadrat
from support.released import assert_kept


def signature_facts(name, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"{name}: needs {[parameter.name for parameter in parameters if parameter.default is parameter.empty]}"
    for place, parameter in enumerate(parameters):
        key = f"{name}({parameter.name})"
        yield f"{key}: is a parameter"
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{key}: at place {place}"
        if parameter.default is not parameter.empty:
            yield f"{key}: default {parameter.default!r}"
    result = function.__globals__.get(function.__annotations__.get("return"))
    if hasattr(result, "_fields"):
        # A program may unpack it, so it cannot grow.
        yield f"{name}: returns {result._fields}"


def facts(name, value):
    yield name
    if inspect.ismodule(value):
        for member in value.__all__:
            yield from facts(f"{name}.{member}", getattr(value, member))
    elif inspect.isclass(value):
        for base in value.__mro__:
            if not base.__module__.startswith("quadrat"):
                yield f"{name}: is a {base.__name__}"
                continue
            for member in vars(base):
                if not member.startswith("_") or member in ("__init__", "__len__", "__enter__"):
                    yield from facts(f"{name}.{member}", getattr(value, member))
    elif inspect.isfunction(value):
        yield from signature_facts(name, value)


@pytest.mark.quick
def test_names_and_signatures():
    assert_kept("python", facts("quadrat", quadrat))
