"""Scans with GNU Radio's Soapy source and the test radio: PLUGIN RIG SCENE SCAN.

A process of its own, since SoapySDR's choice of modules is made once per process.
"""

import ctypes
import json
import sys
from ctypes.util import find_library
from pathlib import Path

import numpy as np

from rulact import load_scene
from rulact.blocks.scan_sink import scan_sink
from rulact.graphs.rig_graph import RigGraph
from rulact.hardware.rig_file import load_rig

LEVEL = 0.02


class AnalogArray:
    """Positioner and beamformer in one: it tells the radio what the beam would receive."""

    radio = None

    def __init__(self, scene):
        self._scene = scene

    def move_to(self, axis):
        self._elements = self._scene.field(np.outer(0.47 * (np.arange(8) - 3.5), axis))

    def stop(self):
        pass

    def set_weights(self, weights):
        level = LEVEL * weights @ self._elements
        self.radio.write_setting("level", f"{level.real} {level.imag}")


def main(plugin, rig_file, scene_file, scan_file):
    # Loading one module by name turns off SoapySDR's loading of all that are installed.
    load = ctypes.CDLL(find_library("SoapySDR"), ctypes.RTLD_GLOBAL).SoapySDR_loadModule
    load.restype = ctypes.c_char_p
    assert not (error := load(plugin.encode())), error
    array = AnalogArray(load_scene(scene_file))
    sink = scan_sink(path=scan_file)
    graph = RigGraph(load_rig(rig_file), positioner=array, beamformer=array, sink=sink)
    array.radio = graph.source.radio
    graph.measure()
    mapped = {line.split()[-1] for line in Path("/proc/self/maps").read_text().splitlines()}
    print(json.dumps([name for name in mapped if "/SoapySDR/modules" in name]))


if __name__ == "__main__":
    main(*sys.argv[1:])
