"""Opens flowgraphs in GNU Radio Companion itself, and reports errors and overlaps as JSON.

usage: canvas_report.py REPORT.json FILE.grc...    It needs a display.
A picture of each canvas is written beside the report.
"""

import json
import sys
from itertools import combinations
from pathlib import Path

import gi

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")

# GRC's modules import each other in a ring, which resolves only when Platform comes first.
# ruff: noqa: E402, I001
from gnuradio.grc.gui.Platform import Platform
from gnuradio.grc.gui import Utils
from gnuradio.grc.gui.Application import Application
from gnuradio import gr


def boxes(block):
    """The block with its ports, and its comment."""
    return [block.get_extents(), *([block.get_extents_comment()] if block.comment else [])]


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def inspect(page, folder):
    graph = page.flow_graph
    graph.update()
    Utils.make_screenshot(graph, str(folder / f"{Path(page.file_path).stem}.png"))
    errors = [f"{element}: {message}" for element, message in graph.iter_error_messages()]
    stored = graph.parent_platform.parse_flow_graph(page.file_path)
    if len(stored["connections"]) != len(graph.connections):
        errors.append("a connection could not be made")
    # GRC drops a parameter that its block does not have, and resets an unknown choice.
    for block in stored["blocks"]:
        params = graph.get_block(block["name"]).params
        errors += [
            f"{block['name']}: {key} = {value!r} was not taken"
            for key, value in block["parameters"].items()
            if key not in params or params[key].get_value() != str(value)
        ]
    overlaps = [
        [a.name, b.name]
        for a, b in combinations(graph.blocks, 2)
        if any(overlap(one, other) for one in boxes(a) for other in boxes(b))
    ]
    return {"errors": errors, "overlaps": overlaps, "corner": graph.get_extents()[2:]}


class Inspector(Application):
    def do_activate(self):
        try:
            Application.do_activate(self)
            pages = self.main_window.get_pages()
            found = {page.file_path: inspect(page, self.report.parent) for page in pages}
            self.report.write_text(json.dumps(found, indent=1))
        finally:
            self.quit()


if __name__ == "__main__":
    platform = Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library()
    inspector = Inspector(sys.argv[2:], platform)
    inspector.report = Path(sys.argv[1])
    inspector.run()
