import pytest

from tests import surface


def check(found, expected):
    found = {key: names for key, names in found if names}
    lost = {key: names - found.get(key, set()) for key, names in expected.items()}
    assert not any(lost.values()), (
        f"released names are gone: { {k: v for k, v in lost.items() if v} }"
    )
    assert found == expected, "if these names are meant to be public, run python -m tests.surface"


def test_functions_classes_and_flags_are_those_released():
    models = surface.models()
    recorded = surface.recorded().items()
    check(surface.declared(), {k: v for k, v in recorded if k.split()[0] not in models})


@pytest.mark.parametrize("model", surface.models())
def test_parameter_and_result_names_are_those_released(model):
    recorded = surface.recorded().items()
    check(surface.of_model(model), {k: v for k, v in recorded if k.split()[0] == model})
