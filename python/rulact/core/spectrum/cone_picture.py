"""What one line alone shows of a sweep: power by delay and by the angle from its axis."""

from math import ceil

import numpy as np

from rulact.core.array.geometry import Array, beamwidth_deg, cone_directions
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.spectrum.delay_tables import delay_tables
from rulact.core.spectrum.line_beamformer import check_size


def cone_picture(sweep: FrequencySweep) -> tuple[Array, Array]:
    """Power [delay, cone] at `sweep.delays_s`, and each cone's angle from the first axis.

    A lone path peaks at U times its power. Of several lines on one axis, the least counts.
    """
    geometry = sweep.geometry
    per_degree = ceil(3 / beamwidth_deg(geometry.elements, geometry.spacing))
    cone_deg = np.linspace(0, 180, 180 * min(per_degree, 10) + 1)
    directions = cone_directions(geometry.axes[0], cone_deg)
    check_size(len(sweep.delays_s) * len(cone_deg))
    power = np.empty((len(sweep.delays_s), len(cone_deg)))
    for table in delay_tables(sweep, joint=False):
        power[table.columns] = next(table.read(directions[None])).T
    power *= sweep.scale**2
    return power, cone_deg
