import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ledraw.compiled.scratch import Scratch
from ledraw.networks.network import Layer, correction, reach_of
from ledraw.networks.network_kernel import GROUP, features_for, forward, packed
from training.narrowing import narrowed

EVERY_KIND = (  # kind, side, inputs, outputs
    ("first", 3, 16, 32),
    ("hidden", 3, 32, 16),
    ("down", 2, 32, 48),
    ("branch", 3, 48, 32),
    ("join", 1, 32, 48),
    ("up", 1, 48, 128),
    ("hidden", 3, 32, 32),
    ("last", 1, 32, 16),
)


def random_network(shapes, random):
    return tuple(
        Layer(kind, random.normal(0, 1 / (side * inputs**0.5), (side, side, inputs, outputs)))
        for kind, side, inputs, outputs in shapes
    )


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(1, 9), st.integers(1, 60))
def test_layers_follow_the_plain_pass_at_any_size(rows, columns):
    random, scratch = np.random.default_rng(0), Scratch()
    network = random_network(EVERY_KIND, random)
    rows, columns = (2 * (size + reach_of(network)) for size in (rows, columns))
    planes = random.normal(size=(rows, columns, GROUP))
    features = features_for(scratch, "given", rows, 1, columns)
    features.base[...] = np.nan  # nothing outside the tile may reach it
    features[...] = planes.reshape(features.shape)
    expected = correction(planes, network)
    found = forward(features, tuple(map(packed, network)), scratch)
    np.testing.assert_allclose(found.reshape(expected.shape), expected, atol=1e-3)


def test_narrowing_drops_silent_outputs_and_changes_nothing():
    random = np.random.default_rng(0)
    shapes = ("first", 3, 5, 12), *[("hidden", 3, 12, 12)] * 3, ("last", 1, 12, 5)
    network = random_network(shapes, random)
    network[1].weights[..., [0, 1, 2, 3, 5, 6, 8, 11]] = 0
    network[2].weights[..., [0, 3, 5, 8]] = 0
    inputs = random.normal(size=(3, 16, 16, 5))
    narrow = narrowed(network, (4, 8, 12), inputs)
    assert [layer.weights.shape[3] for layer in narrow] == [12, 4, 8, 12, 5]
    np.testing.assert_allclose(correction(inputs[0], narrow), correction(inputs[0], network))
