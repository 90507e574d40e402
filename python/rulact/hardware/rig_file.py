"""The rig file: TOML that says what the hardware is. Reading one opens no device."""

from pathlib import Path

from rulact.acquire.plan import SweepPlan
from rulact.core.errors import InputError
from rulact.files.atomic import FileName
from rulact.files.text import naming, read_text
from rulact.hardware import addresses
from rulact.hardware.custom import check_import_path
from rulact.hardware.rig import Rig
from rulact.settings.sweep import CombiningSettings


def load_rig(path: FileName) -> Rig:
    """Read and check a rig file. No driver of the user's is imported until it is made."""
    rig = Rig.from_text(read_text(path), Path(path))
    with rig.place("source"):
        for name in addresses.FORMS.keys() & rig.source.keys():
            addresses.checked_address(name, rig.source[name])
    with naming(path):
        plan = SweepPlan(**rig.plan_settings)
        combining = CombiningSettings(**rig.combiner_settings)
        combining.check_sweep(plan.measures_as, plan.phase_reference, plan.sample_rate_hz)
    _check_drivers(rig)
    rig.listed_axes()
    return rig


def _check_drivers(rig: Rig) -> None:
    for section in ("source", "positioner", "beamformer"):
        if getattr(rig, section).get("type") == "python":
            with rig.place(section):
                check_import_path(getattr(rig, section)["driver"], rig.folder)
    if rig.positioner["type"] != "python":
        rig.make_positioner()
    if rig.has_phaser and len(rig.make_beamformer().element_order) != rig.array["elements"]:
        raise InputError(
            f"{rig.path}: [array] elements must be 8 for a Phaser, or as many as [beamformer] "
            "element_order lists"
        )
