import pytest
from gnuradio.thpofdma import _kernels
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=_kernels.simd_paths())
def simd(request):
    """Runs a test once on each SIMD path that this CPU has."""
    before = _kernels.simd_path()
    _kernels.use_simd_path(request.param)
    assert _kernels.simd_path() == request.param
    yield request.param
    _kernels.use_simd_path(before)
