import pytest

from bench.support import find


@pytest.fixture
def instance(request):
    return find(request.param) or pytest.skip(
        f"needs {request.param}: `cpsat-atsp instances fetch`"
    )
