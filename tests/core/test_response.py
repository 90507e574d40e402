"""The array response against the distances to a point source, and its derivatives against steps."""

from dataclasses import replace

import numpy as np
import pytest

from rulact import InputError
from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import normalized, standard_axes, tangent_basis, unit_vector
from rulact.core.array.response import ArrayResponse
from support import paper

CARRIER_HZ, FREQUENCIES_HZ = 6e9, np.array([4e9, 6e9, 7.5e9])
CENTERS = np.random.default_rng(0).normal(size=(7, 3))
GEOMETRY = ArrayGeometry(standard_axes(), 6, 0.47, CENTERS, CARRIER_HZ)
DIRECTIONS = unit_vector([30, -120, 0], [10, -50, 90])
NEAR = np.array([1 / 9, 1 / 40, 0])


@pytest.mark.parametrize("inverse_ranges", [NEAR, 0 * NEAR])
def test_steering_is_the_wave_of_a_point_source_at_each_frequency(inverse_ranges):
    wavelength_m = 299_792_458 / CARRIER_HZ
    lines = zip(GEOMETRY.axes, CENTERS, strict=True)
    places_m = wavelength_m * np.array([paper.positions(q, 6, 0.47, c) for q, c in lines])
    ranges_m = (wavelength_m / np.maximum(inverse_ranges, 1e-8))[:, None, None]
    apart_m = np.linalg.norm(places_m - ranges_m[..., None] * DIRECTIONS[:, None, None], axis=-1)
    delays_s = (apart_m - ranges_m) / 299_792_458
    waves = np.exp(-2j * np.pi * np.multiply.outer(FREQUENCIES_HZ, delays_s)) * ranges_m / apart_m

    wide = ArrayResponse(GEOMETRY, DIRECTIONS, inverse_ranges, FREQUENCIES_HZ)
    np.testing.assert_allclose(wide.steering, waves, atol=1e-5)
    np.testing.assert_allclose(wide.phasors(), waves / np.abs(waves), atol=1e-4)
    at_carrier = ArrayResponse(GEOMETRY, DIRECTIONS, inverse_ranges)
    np.testing.assert_allclose(at_carrier.steering, waves[1], atol=1e-5)


@pytest.mark.parametrize("frequencies_hz", [None, FREQUENCIES_HZ])
@pytest.mark.parametrize("inverse_ranges", [NEAR, 0 * NEAR])
def test_each_derivative_matches_a_finite_difference(inverse_ranges, frequencies_hz):
    response = ArrayResponse(GEOMETRY, DIRECTIONS, inverse_ranges, frequencies_hz, CENTERS[0])

    def change(**moved):
        return (replace(response, **moved).steering - response.steering) / 1e-7

    for index, tangents in enumerate(tangent_basis(DIRECTIONS)):
        wanted = change(directions=normalized(DIRECTIONS + 1e-7 * tangents))
        got = response.by_direction()[..., index, :, :] * response.steering
        np.testing.assert_allclose(got, wanted, atol=1e-3)
    got = response.by_inverse_range() * response.steering
    np.testing.assert_allclose(got, change(inverse_ranges=inverse_ranges + 1e-7), atol=1e-2)
    for index, side in enumerate(np.eye(3)):
        wanted = change(geometry=replace(GEOMETRY, centers=CENTERS + 1e-7 * side)).sum(axis=-3)
        got = response.field_gradient(response.steering)[..., index]
        np.testing.assert_allclose(got, wanted, atol=1e-3)


def test_other_frequencies_need_a_carrier():
    with pytest.raises(InputError, match="carrier_hz"):
        ArrayResponse(replace(GEOMETRY, carrier_hz=None), DIRECTIONS, 0.0, FREQUENCIES_HZ)
