import itertools

import baseline_reference
import numpy as np
import pytest
from gnuradio.thpofdma import allocate
from gnuradio.thpofdma.channels import SCENARIOS, frequency_response
from gnuradio.thpofdma.errors import InfeasibleError
from gnuradio.thpofdma.flowgraphs.loopback import run_loopback
from gnuradio.thpofdma.planning import coupled

BASELINES = ["thp-tx", "zf-tx", "bd", "lin-lin"]

# (N, K, N_R, N_T) and options
CASES = {
    "one antenna each": ((8, 4, 1, 2), {}),
    "uneven layers": ((7, 5, 2, 4), {}),
    "four by eight": ((4, 4, 4, 8), {}),
    "five layers": ((4, 9, 1, 5), {}),
    "spare transmit antenna": ((5, 6, 2, 7), {}),
    "one user": ((3, 1, 2, 4), {}),
    "more receive antennas": ((6, 3, 3, 2), {}),
    "fewer streams": ((6, 4, 3, 6), {"streams": 2}),
    "empty subcarriers": ((9, 6, 2, 6), {"subcarriers": [1, 3, 2, 1, 4, 2]}),
    "own targets": (
        (8, 4, 2, 4),
        {"mse": [0.1, 0.2, 0.3, 0.05], "noise_power": [1, 3, 0.2, 9], "qam": [4, 16, 64, 256]},
    ),
}


def rayleigh(shape, seed=0):
    rng = np.random.default_rng(seed)
    gains = rng.uniform(1, 10, shape[1])[:, None, None]
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) * gains


def exact_mse(plan, channel):
    """Noise plus all that feedback leaves, for each used slot, over its target."""
    used = plan.owner >= 0
    heard = channel[np.arange(len(channel))[:, None], plan.owner]
    coupling = np.einsum("nsr,nsrt,ntu->nsu", plan.receive, heard, plan.forward)
    left = coupling - plan.feedback - np.eye(used.shape[1])
    interference = np.einsum("nsu,nu->ns", np.abs(left) ** 2, used * 2 * (plan.qam - 1) / 3)
    noise = np.sum(np.abs(plan.receive) ** 2, axis=2) * plan.noise_power[plan.owner]
    return ((interference + noise) / plan.mse[plan.owner])[used]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("scheme", BASELINES)
def test_power_matches_the_reference_and_every_stream_its_target(scheme, case):
    shape, options = CASES[case]
    channel = rayleigh(shape)
    plan = allocate(channel, scheme, **options)
    expected = baseline_reference.planned_power(channel, scheme, **options)
    assert plan.power == pytest.approx(expected, rel=1e-5)
    assert exact_mse(plan, channel) == pytest.approx(1, rel=1e-4)
    unused = plan.owner < 0
    assert not plan.receive[unused].any()
    assert not plan.forward.swapaxes(1, 2)[unused].any()
    assert scheme == "thp-tx" or not plan.folded.any()


@pytest.mark.parametrize("scheme", ["thp-tx", "zf-tx"])
def test_receivers_do_not_combine(scheme):
    plan = allocate(rayleigh((6, 4, 3, 6)), scheme, streams=2)
    assert (np.count_nonzero(plan.receive, axis=2) == 1).all()


@pytest.mark.parametrize("scheme", ["bd", "lin-lin"])
def test_batch_size_changes_nothing(scheme, monkeypatch):
    channel = rayleigh((7, 5, 2, 4))
    whole = allocate(channel, scheme)
    monkeypatch.setattr(coupled, "BATCH_COEFFICIENTS", 40)
    assert np.array_equal(allocate(channel, scheme).forward, whole.forward)


@pytest.mark.parametrize("scheme", BASELINES)
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_power_follows_the_channels_scale(scheme, scale):
    channel = rayleigh((6, 4, 2, 4))
    power = allocate(channel * scale, scheme).power
    assert power * scale**2 == pytest.approx(allocate(channel, scheme).power, rel=1e-5)


@pytest.mark.parametrize("scheme", BASELINES)
def test_singular_places_are_avoided(scheme):
    channel = rayleigh((8, 2, 2, 4))
    channel[0, 0] = 0
    channel[1, 1, 1] = 2j * channel[1, 1, 0]
    channel[2:4, 1] = channel[2:4, 0]
    channel[4] = np.nan
    plan = allocate(channel, scheme, subcarriers=4)
    assert list(plan.streams) == [8, 8]
    assert 0 not in plan.owner[0]
    assert 1 not in plan.owner[1]
    assert exact_mse(plan, np.nan_to_num(channel)) == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("scheme", BASELINES)
def test_a_rank_one_user_is_refused_by_name_unless_it_gets_one_stream(scheme):
    channel = rayleigh((6, 4, 2, 4))
    channel[:, 2, 0] = 0
    with pytest.raises(InfeasibleError, match="user 2"):
        allocate(channel, scheme)
    assert exact_mse(allocate(channel, scheme, streams=1), channel) == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("scheme", BASELINES)
def test_nearly_identical_users_are_served_exactly_or_refused(scheme):
    outcomes = set()
    for exponent, streams in itertools.product(range(0, 18, 2), (1, 2)):
        channel = rayleigh((3, 3, 2, 6), exponent)
        channel[:, 1] = channel[:, 0] + 10.0**-exponent * channel[:, 1]
        try:
            plan = allocate(channel, scheme, streams=streams)
        except InfeasibleError:
            outcomes.add("refused")
        else:
            outcomes.add("served")
            assert exact_mse(plan, channel).max() < 1.01
    assert outcomes == {"served", "refused"}


@pytest.mark.parametrize("scheme", [*BASELINES, "thp-eigen"])
@pytest.mark.parametrize("case", ["S3", "own targets", "fewer streams", "empty subcarriers"])
def test_the_flowgraph_measures_the_priced_mse(scheme, case):
    if case in SCENARIOS:
        taps, n_subcarriers, options = SCENARIOS[case].draw_taps(1), 16, {}
    else:
        (n_subcarriers, n_users, n_rx, n_tx), options = CASES[case]
        taps = rayleigh((3, n_users, n_rx, n_tx)).transpose(1, 2, 3, 0)
    plan = allocate(frequency_response(taps, n_subcarriers), scheme, **options)
    result = run_loopback(plan, taps, 4000 if case == "S3" else 10000, seed=1, timeout=120)
    assert [user.mse_measured for user in result.users] == pytest.approx(plan.mse, rel=0.04)
