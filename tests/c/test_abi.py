import configparser

import pytest

from support.hosts import quadrat, run
from support.paths import LIBRARY, ROOT

FFI = ROOT / "crates/quadrat-ffi"


@pytest.mark.parametrize("compiler", [["cc", "-std=c99"], ["c++", "-x", "c++"]], ids=["c", "c++"])
@pytest.mark.parametrize("program", sorted(path.name for path in (ROOT / "tests/c").glob("*.c")))
@pytest.mark.quick
def test_a_program_built_against_the_header(program, compiler, tmp_path):
    flags = ["-Wall", "-Wextra", "-Werror", "-pedantic", f"-I{FFI}/include"]
    link = [f"-L{LIBRARY.parent}", f"-Wl,-rpath,{LIBRARY.parent}", "-lquadrat"]
    run(*compiler, *flags, ROOT / "tests/c" / program, "-o", tmp_path / "host", *link)
    assert f"quadrat {run(tmp_path / 'host', tmp_path).stdout}" == quadrat("--version").stdout


@pytest.mark.quick
def test_the_exported_symbols_are_the_committed_ones():
    exported = sorted(line.split()[-1] for line in run("nm", "-D", "--defined-only", LIBRARY).stdout.splitlines())
    assert exported == (FFI / "symbols.txt").read_text().split()


def test_the_library_links_only_the_c_runtime():
    needed = [line.split()[1] for line in run("objdump", "-p", LIBRARY).stdout.splitlines() if "NEEDED" in line]
    assert all(name.startswith(("libc.", "libm.", "libgcc_s.", "ld-linux")) for name in needed), needed


def test_the_plugin_has_the_librarys_version():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "plugin/qgis/quadrat_qgis/metadata.txt")
    assert quadrat("--version").stdout.split()[1] == metadata["general"]["version"]
