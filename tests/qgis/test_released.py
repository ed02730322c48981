"""The algorithms keep the ids, the defaults and the numbers of choices that saved models and scripts rely on."""

import pytest
from qgis.core import QgsApplication, QgsProcessingParameterDefinition

from support.released import assert_kept


def algorithm_facts(algorithm):
    name = algorithm.id()
    needed = []
    for parameter in algorithm.parameterDefinitions():
        key = f"{name} {parameter.name()}"
        yield f"{key}: {parameter.type()}"
        if parameter.defaultValue() not in (None, ""):
            yield f"{key}: default {parameter.defaultValue()!r}"
        elif not parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional:
            needed.append(parameter.name())
        if parameter.type() == "enum":
            yield from (f"{key}: choice {number} is {label}" for number, label in enumerate(parameter.options()))
    yield f"{name}: needs {sorted(needed)}"
    yield from (f"{name}: returns {output.name()}" for output in algorithm.outputDefinitions())


@pytest.mark.quick
def test_ids_defaults_and_choices(processing):
    algorithms = QgsApplication.processingRegistry().providerById("quadrat").algorithms()
    assert_kept("qgis", (fact for algorithm in algorithms for fact in algorithm_facts(algorithm)))


@pytest.mark.parametrize("name", ["intersection", "union", "difference", "symmetricaldifference", "clip", "dissolve"])
def test_an_algorithm_has_every_parameter_of_the_native_one(name, processing):
    def parameters(provider):
        algorithm = QgsApplication.processingRegistry().algorithmById(f"{provider}:{name}")
        return {parameter.name() for parameter in algorithm.parameterDefinitions()}

    assert parameters("native") <= parameters("quadrat")
