import importlib
import pkgutil

import IPython
import pytest
from hypothesis import HealthCheck, is_hypothesis_test, settings

import reldsl

settings.register_profile("exploring", deadline=None, suppress_health_check=list(HealthCheck))
settings.register_profile("seeded", settings.get_profile("exploring"), derandomize=True)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def whole_package():
    for module in pkgutil.walk_packages(reldsl.__path__, "reldsl."):
        # The matcher is loaded only by an IPython that has the interface for it.
        if module.name != "reldsl.notebook.matcher" or IPython.version_info >= (8, 6):
            importlib.import_module(module.name)


@pytest.fixture(autouse=True)
def same_examples_in_any_order(request):
    # Hypothesis also draws the constants in the source of whichever modules are loaded. With all
    # of them loaded, a seeded test does not depend on the tests that ran before it.
    if is_hypothesis_test(getattr(request, "function", None)):
        request.getfixturevalue("whole_package")
