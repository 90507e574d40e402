"""Draws the pictures of docs/fusion.md."""

from pathlib import Path

from PIL import Image

from rulact import random_scene, synthesize
from rulact.channel.baselines import cube_spectrum
from rulact.channel.measure import measure
from rulact.channel.scene import Scene
from rulact.core.array.geometry import standard_axes, unit_vector
from rulact.core.model.result import Result
from rulact.view.figures import save_panels

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"


def save(panels: dict[str, Result], scene: Scene, name: str) -> None:
    save_panels(panels, IMAGES / name, scene.paths, mark_found=False)
    # A palette makes the file a third of the size.
    Image.open(IMAGES / name).convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(
        IMAGES / name
    )


def main() -> None:
    scene = random_scene(12, seed=0)
    scan = measure(scene, standard_axes())
    panels = {
        f"{name} fusion, 455 samples": synthesize(scan, name) for name in ("min", "joint", "sparse")
    }
    panels["the cube, 274,625 samples, no noise"] = cube_spectrum(scene)
    save(panels, scene, "fusions.png")

    scene = Scene(unit_vector([30, 110, 160], [10, -25, 30]), [1, 1j, -1])
    scan = measure(scene, standard_axes(), 17, element_pattern="patch")
    panels = {f"patches, {name} fusion": synthesize(scan, name) for name in ("min", "sparse")}
    save(panels, scene, "fusion_patches.png")


if __name__ == "__main__":
    main()
