"""Time and memory of min and joint fusion at ten times the usual size."""

from dataclasses import replace

from common import best_times_s, peak_bytes, print_table

from rulact import random_scene, synthesize
from rulact.channel.measure import measure
from rulact.core.array.geometry import standard_axes
from rulact.core.spectrum import tables
from rulact.design.criteria import tight_frame

# Name, how many times the usual size, elements, orientations, step in degrees, paths.
CASES = (
    ("usual", 1, 65, 7, 1.0, 12),
    ("U = 650", 10, 650, 7, 1.0, 12),
    ("R = 70", 10, 65, 70, 1.0, 12),
    ("0.3° grid", 11.1, 65, 7, 0.3, 12),
    ("120 paths", 10, 65, 7, 1.0, 120),
    ("0.1° grid", 100, 65, 7, 0.1, 12),
)


def main() -> None:
    rows = []
    for fusion in ("min", "joint"):
        works = []
        for _, _, elements, count, step_deg, paths in CASES:
            axes = standard_axes() if count == 7 else tight_frame(count)
            scan = measure(random_scene(paths), axes, elements)
            works.append(lambda s=scan, f=fusion, d=step_deg: synthesize(replace(s), f, d))
        sizes = []
        for work in works:
            tables.clear_cache()
            sizes.append(peak_bytes(work))
        for (name, scale, *_), work, size in list(zip(CASES, works, sizes, strict=True))[1:]:
            usual_s, time_s = best_times_s(works[0], work, rounds=2 if scale > 20 else 7)
            growth = [f"{value:.1f}×" for value in (scale, time_s / usual_s, size / sizes[0])]
            rows.append([fusion, name, *growth, f"{size / 1e6:.0f}"])
    print_table(["Fusion", "Case", "Size", "Time", "Memory", "Peak MB, cache included"], rows)


if __name__ == "__main__":
    main()
