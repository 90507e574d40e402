"""The gr-rulact blocks, where GNU Radio users expect them."""

from rulact.acquire.timing.latency import latency_beams
from rulact.blocks.calibrator import calibrator
from rulact.blocks.channel_filter import channel_filter
from rulact.blocks.combiner import beam_sweep_combiner
from rulact.blocks.controller import orientation_controller
from rulact.blocks.display import manual_button, sphere_display
from rulact.blocks.fusion_sinks import joint_fusion_sink, min_fusion_sink, sparse_fusion_sink
from rulact.blocks.kraken import kraken_source
from rulact.blocks.latency_probe import latency_probe
from rulact.blocks.publisher import zmq_publisher
from rulact.blocks.receiver import receiver
from rulact.blocks.recorder import sigmf_recorder
from rulact.blocks.replay import replay_source
from rulact.blocks.runtime.messages import read_message
from rulact.blocks.runtime.running import raise_failure, run
from rulact.blocks.scan_sink import scan_sink
from rulact.blocks.simulator import channel_simulator
from rulact.core.calibrate.phase_retrieval import calibration_beams
from rulact.design.orientations import design_orientations
from rulact.hardware.manual import ManualPositioner as manual_positioner
from rulact.hardware.mounted import MountedPositioner as mounted_positioner
from rulact.hardware.phaser import PhaserBeamformer as phaser_beamformer
from rulact.hardware.rotctld import RotctldPositioner as rotctld_positioner

__all__ = [
    "beam_sweep_combiner",
    "calibration_beams",
    "calibrator",
    "channel_filter",
    "channel_simulator",
    "design_orientations",
    "joint_fusion_sink",
    "kraken_source",
    "latency_beams",
    "latency_probe",
    "manual_button",
    "manual_positioner",
    "min_fusion_sink",
    "mounted_positioner",
    "orientation_controller",
    "phaser_beamformer",
    "raise_failure",
    "read_message",
    "receiver",
    "replay_source",
    "rotctld_positioner",
    "run",
    "scan_sink",
    "sigmf_recorder",
    "sparse_fusion_sink",
    "sphere_display",
    "zmq_publisher",
]
