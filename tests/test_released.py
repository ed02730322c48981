"""The commands, the GRASS modules and the crates keep all that has been released."""

import re
from xml.etree import ElementTree

import pytest

from support.hosts import quadrat, run
from support.paths import ROOT, TARGET
from support.released import assert_kept

LIBRARY_CRATES = ["core", "focal", "overlay", "range", "tools", "zonal"]


def help_entries(text, heading):
    """The entries under the headings that match, each on one line."""
    for section in re.findall(rf"^{heading}:\n((?:  .*\n|\n(?= ))+)", text, re.MULTILINE):
        for entry in re.split(r"\n(?= {2}\S| {6}--)", section):
            yield " ".join(entry.split())


def command_facts(*command):
    name = " ".join(("quadrat", *command))
    text = quadrat(*command, "-h").stdout
    usage = re.search(r"^Usage: (.*)", text, re.MULTILINE)[1]
    yield f"{name}: needs {sorted(re.findall('--[a-z-]+', usage))} and {len(re.findall(r'<[A-Z]', usage))} values"
    for place, _ in enumerate(help_entries(text, "Arguments"), 1):
        yield f"{name}: argument {place}"
    for entry in help_entries(text, "(?!Arguments|Commands|Example)[A-Z][a-z ]+"):
        short, option, value = re.match(r"(?:(-\w), )?(--[a-z-]+)( <)?", entry).groups()
        yield f"{name} {option}: takes {'a value' if value else 'no value'}"
        if short:
            yield f"{name} {option}: is also {short}"
        for default in re.findall(r"\[default: (.*?)\]", entry):
            yield f"{name} {option}: default {default}"
        for choices in re.findall(r"\[possible values: (.*?)\]", entry):
            yield from (f"{name} {option}: choice {choice}" for choice in choices.split(", "))
    for entry in help_entries(text, "Commands"):
        if not entry.startswith("help"):
            yield from command_facts(*command, entry.split()[0])


@pytest.mark.quick
def test_commands_and_flags():
    assert_kept("command", command_facts())


def module_facts(module):
    name = module.get("name").removesuffix(".py")
    options = module.findall("parameter")
    yield f"{name}: needs {sorted(option.get('name') for option in options if option.get('required') == 'yes')}"
    # The first option may be given without its name.
    yield f"{name}: first option {options[0].get('name')}"
    for option in options:
        key = f"{name} {option.get('name')}="
        yield f"{key}: {option.get('type')}"
        if option.get("multiple") == "yes":
            yield f"{key}: takes a list"
        # Each version of GRASS has its own default for nprocs=.
        if option.find("default") is not None and option.get("name") != "nprocs":
            yield f"{key}: default {option.findtext('default').strip()}"
        yield from (f"{key}: choice {choice.text.strip()}" for choice in option.findall("values/value/name"))
    yield from (f"{name}: flag {flag.get('name')}" for flag in module.findall("flag"))


def test_grass_options(grass):
    names = [folder.name for folder in (ROOT / "plugin/grass").glob("*.quadrat.*")]
    modules = [ElementTree.fromstring(grass(name, "--interface-description").stdout) for name in names]
    assert_kept("grass", (fact for module in modules for fact in module_facts(module)))


def crate_facts(crate):
    folder = TARGET / "doc" / crate
    items = re.findall(r'<a href="([\w/]*?(\w+)\.\w+\.html)">([\w:]+)</a>', (folder / "all.html").read_text())
    for page, kind, name in items:
        yield f"{crate}::{name}"
        text = (folder / page).read_text()
        own, _, traits = text.partition('id="trait-implementations"')
        own = re.split('id="(?:deref-methods|synthetic-implementations)', own)[0]
        members = re.findall(r'id="(?:variant|structfield|method|tymethod|associatedconstant)\.([\w.]+)"', own)
        yield from (f"{crate}::{name}::{member}" for member in members)
        traits = traits.partition('id="synthetic-implementations"')[0]
        yield from (f"{crate}::{name}: implements {trait}" for trait in re.findall(r'id="impl-(\w+)', traits))
        # A program may build such a struct, or match such an enum, by naming every member. Lists of choices and
        # the tools' options grow with every feature.
        declaration = re.search(r'class="rust item-decl">(.*?)</pre>', text, re.DOTALL)[1]
        may_grow = crate == "quadrat_tools" or ('id="impl-FromStr' in traits and name not in ("List", "Nodata"))
        if kind in ("struct", "enum") and not may_grow and not re.search("private fields|non_exhaustive", declaration):
            count = len(set(re.findall(r'id="(?:variant|structfield)\.(\w+)"', own)))
            yield f"{crate}::{name}: has exactly {count} members"


def test_the_names_that_crates_export():
    packages = [f"--package=quadrat-{crate}" for crate in LIBRARY_CRATES]
    run("cargo", "doc", "--locked", "--no-deps", *packages, cwd=ROOT)
    assert_kept("crates", (fact for crate in LIBRARY_CRATES for fact in crate_facts(f"quadrat_{crate}")))
