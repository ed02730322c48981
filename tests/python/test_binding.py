"""The ctypes declarations say what quadrat.h says."""

import ctypes
import re

import pytest

from quadrat._native import library
from support.paths import ROOT

pytestmark = pytest.mark.quick

HEADER = re.sub(r"//.*", "", (ROOT / "crates/quadrat-ffi/include/quadrat.h").read_text())
STRUCTURES = dict(re.findall(r"typedef struct Quadrat(\w+) \{(.*?)\}", HEADER, re.DOTALL))
SCALARS = {
    "int32_t": ctypes.c_int32,
    "int64_t": ctypes.c_int64,
    "uint8_t": ctypes.c_uint8,
    "size_t": ctypes.c_size_t,
    "double": ctypes.c_double,
    "QuadratTransform": library.Transform,
}


def allowed_types(declaration):
    """The ctypes types that may stand for a C declaration. An array, or a handle, may be a void pointer."""
    base, stars = re.fullmatch(r"(\w+) (\**)\w+", re.sub(r"\b(const|struct) ", "", declaration.strip())).groups()
    if not stars:
        return [SCALARS[base]]
    if base == "char":
        return [ctypes.c_char_p if stars == "*" else ctypes.POINTER(ctypes.c_char_p)]
    if stars == "**":
        return [ctypes.POINTER(ctypes.c_void_p)]
    if base.removeprefix("Quadrat") in STRUCTURES:
        return [ctypes.POINTER(getattr(library, base.removeprefix("Quadrat")))]
    return [ctypes.c_void_p, *([ctypes.POINTER(SCALARS[base])] if base in SCALARS else [])]


def test_the_revision():
    assert f"#define QUADRAT_ABI_VERSION {library.ABI_VERSION}\n" in HEADER


def test_the_arguments_of_every_function():
    declared = dict(re.findall(r"QuadratStatus (quadrat_\w+)\((.*?)\);", HEADER, re.DOTALL))
    for name, types in library._CALLS.items():
        for declaration, own in zip(declared[name].split(","), types, strict=True):
            assert own in allowed_types(declaration), (name, declaration)


@pytest.mark.parametrize("name", STRUCTURES)
def test_the_fields_of_a_structure(name):
    declarations = STRUCTURES[name].split(";")[:-1]
    for declaration, (field, own) in zip(declarations, getattr(library, name)._fields_, strict=True):
        assert re.search(r"\w+$", declaration)[0] == field
        assert own in allowed_types(declaration), declaration
