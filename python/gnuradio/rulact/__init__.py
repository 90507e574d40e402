"""The gr-rulact blocks, where GNU Radio users expect them."""

from rulact.blocks.combiner import beam_sweep_combiner
from rulact.blocks.controller import orientation_controller
from rulact.blocks.fusion_sinks import joint_fusion_sink, min_fusion_sink, sparse_fusion_sink
from rulact.blocks.lifecycle import raise_failure, run
from rulact.blocks.messages import read_message
from rulact.blocks.receiver import receiver
from rulact.blocks.scan_sink import scan_sink
from rulact.blocks.simulator import channel_simulator
from rulact.design.orientations import design_orientations

__all__ = [
    "beam_sweep_combiner",
    "channel_simulator",
    "design_orientations",
    "joint_fusion_sink",
    "min_fusion_sink",
    "orientation_controller",
    "raise_failure",
    "read_message",
    "receiver",
    "run",
    "scan_sink",
    "sparse_fusion_sink",
]
