"""A study's folder: figures, each with its data as CSV."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rulact.core.model.result import Result
from rulact.files.atomic import atomic_write
from rulact.view.page import MUTED, Page, drawing


@dataclass
class Output:
    directory: Path
    dpi: float = 110
    files: list[Path] = field(default_factory=list)

    def path(self, name: str) -> Path:
        self.files.append(self.directory / name)
        return self.files[-1]

    @contextmanager
    def page(
        self, name: str, size_in: tuple[float, float], title: str, note: str
    ) -> Iterator[Page]:
        with drawing:
            page = Page(*size_in, self.dpi)
            page.text(0.4, 0.34, title, 14, weight="bold")
            page.text(0.4, 0.64, note, 9.5, MUTED)
            yield page
            page.save(self.path(f"{name}.png"))

    def table(self, name: str, rows: Sequence[Mapping[str, Any]]) -> None:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(rows[0])
        for row in rows:
            writer.writerow(f"{v:.10g}" if isinstance(v, float) else v for v in row.values())
        with atomic_write(self.path(f"{name}.csv")) as file:
            file.write(text.getvalue().encode())

    def spectra(self, name: str, results: Mapping[str, Result]) -> None:
        """A row per pixel, and a column of linear power per spectrum."""
        first = next(iter(results.values()))
        columns = [*np.meshgrid(first.azimuth_deg, first.elevation_deg)]
        columns += [result.power for result in results.values()]
        header = ",".join(["azimuth_deg", "elevation_deg", *results])
        rows = np.stack(columns, axis=-1).reshape(-1, len(columns))
        with atomic_write(self.path(f"{name}.csv")) as file:
            np.savetxt(file, rows, "%.5g", ",", header=header, comments="")
