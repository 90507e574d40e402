"""Which sweeps sparse fusion cannot take, and why."""

from rulact.core.delay.sweep import FrequencySweep
from rulact.core.wideband import search, tuning
from rulact.core.wideband.quadrature import Nodes

MAX_VALUES = 2**21  # orientations x elements x frequencies, after merging
MAX_TABLE_ENTRIES = 2**25  # of any one of the search's tables
LEAST_PATHS = 12  # that there must be room for


def refusal(sweep: FrequencySweep) -> str | None:
    """Why this sweep cannot be fitted, or None if it can."""
    geometry, band, lines = sweep.geometry, sweep.band, len(sweep.values)
    cure = "use a part of the band (--band), or fewer orientations"
    if sweep.values.size > MAX_VALUES:
        return (
            f"its channel needs {len(band)} frequencies, which makes {sweep.values.size} values, "
            f"and the fit has room for {MAX_VALUES}; {cure}"
        )
    if search.grid_points(geometry) * lines > MAX_TABLE_ENTRIES / 8:
        return (
            f"the array reaches {geometry.radius:.3g} wavelengths from the origin, which makes "
            "beams too fine to search at every delay; check spacing and centers, or pick one "
            "frequency (--carrier)"
        )
    tables = search.beam_count(sweep) * max(lines * band.size, geometry.elements * len(band))
    fields = LEAST_PATHS * len(Nodes.of(band, geometry).basis) * lines * geometry.elements
    if tables > MAX_TABLE_ENTRIES or fields > tuning.MOST_FIELD_ENTRIES:
        return f"the array is too long for so wide a band; {cure}"
    return None
