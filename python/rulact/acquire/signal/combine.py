"""From labelled dwells to views: screens the samples, integrates, calibrates."""

import math
from collections.abc import Sequence

import numpy as np

from rulact.acquire.correct import Corrector
from rulact.acquire.dwell import Dwell, ViewSetup
from rulact.acquire.signal.integrate import PilotIntegrator
from rulact.acquire.signal.interleaving import true_channels
from rulact.acquire.signal.pilotless import PilotlessIntegrator
from rulact.acquire.view import View
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.core.model.calibration import Calibration
from rulact.settings.keywords import takes
from rulact.settings.sweep import CombiningSettings, channel_count

NEAR_FULL_SCALE = 0.02  # of the full scale: a peak within this of it may be clipping
CHECKED_VIEWS = 7  # of each run, for the number of channels


class Combiner:
    """Turns each orientation's dwells into a view."""

    @takes(CombiningSettings, positional=4)
    def __init__(
        self, settings: CombiningSettings, calibration: Calibration | None = None, raw: bool = False
    ) -> None:
        """A `calibration` replaces the one that the dwells name. With `raw`, none is applied."""
        kind = PilotIntegrator if settings.signal == "pilot" else PilotlessIntegrator
        self._settings, self._integrator = settings, kind(settings)
        self._corrector = Corrector(calibration, raw)
        self._next_beam = self._run = -1
        self._counts: list[int | None] = []
        self._weights: list[Array | None] = []
        self._health: dict[str, int] = {}

    def add(self, dwell: Dwell, samples: Array) -> View | None:
        """Take a dwell's N x C samples. Returns the view that it completes, if any."""
        views = self.add_many([dwell], samples[None])
        return views[0] if views else None

    def add_many(self, dwells: Sequence[Dwell], samples: Array) -> list[View]:
        """Take K x N x C samples of one run, and return the views that they complete.

        The passes over the samples are made for all dwells at once: each NumPy call hands the
        interpreter to another block's thread, which costs more than a short dwell's sums.
        """
        in_order = samples if samples.flags.c_contiguous else samples.transpose(0, 2, 1)
        parts = (
            np.ascontiguousarray(in_order, np.complex64).view(np.float32).reshape(len(dwells), -1)
        )
        with np.errstate(all="ignore"):
            energies = (parts[:, None] @ parts[..., None]).ravel().tolist()
        limit = self._settings.full_scale * (1 - NEAR_FULL_SCALE)
        may_clip = limit and not -limit < parts.min() <= parts.max() < limit
        if not math.isfinite(sum(energies)):
            samples = samples.copy()
        views, first = [], 0
        for index, dwell in enumerate(dwells):
            if dwell.beam == 0:
                self._begin(dwell.setup, samples[index])
                first = index
            if dwell.beam != self._next_beam:
                self._next_beam = -1  # joined in the middle of a view, or part of it is gone
                continue
            self._next_beam += 1
            self._weights.append(dwell.weights)
            self._health["repeated"] += dwell.repeats
            if dwell.lost:
                self._health["lost"] = self._health.get("lost", 0) + dwell.lost
            if may_clip:
                self._count_clipping(parts[index])
            if not math.isfinite(energies[index]):
                energies[index] = self._blank_non_finite(samples[index])
            whole = self._next_beam == dwell.setup.beams
            if whole or index + 1 == len(dwells):
                own = slice(first, index + 1)
                self._integrator.add(samples[own], [d.start for d in dwells[own]], energies[own])
            if whole:
                views.append(self._view(dwell.setup))
                self._next_beam = -1
        return views

    def _begin(self, setup: ViewSetup, samples: Array) -> None:
        channels = samples.shape[1]
        needed = channel_count(setup.receiver, setup.elements, setup.phase_reference == "antenna")
        if channels != needed:
            raise InputError(f"the combiner has {channels} channels and this sweep needs {needed}")
        if setup.run != self._run:
            self._settings.check_sweep(setup.receiver, setup.phase_reference, setup.sample_rate_hz)
            self._run, self._counts = setup.run, []
        if len(self._counts) < CHECKED_VIEWS:
            found = true_channels(samples)
            # The beat of two tones can look like this in one orientation, but not in two.
            if found and found in self._counts:
                raise InputError(
                    f"the stream seems to have {found} channels, and this sweep reads it as "
                    f"{channels}: give the sender and the rig the same vector length, which is "
                    "the elements of a digital array plus any reference antenna"
                )
            self._counts.append(found)
        self._integrator.begin(setup)
        self._next_beam, self._weights = 0, []
        self._health = dict.fromkeys(("clipped", "non_finite", "repeated"), 0)

    def _blank_non_finite(self, samples: Array) -> float:
        """Zero what is not finite, and scale the rest up so that the dwell's mean stays right.

        Returns the new energy.
        """
        good = np.abs(samples) < 1e15  # whose square float32 can hold
        self._health["non_finite"] += int(good.size - good.sum())
        samples[:] = np.where(good, samples, 0) / np.maximum(good.mean(axis=0), 1 / len(samples))
        return float(np.sum(np.abs(samples.astype(complex)) ** 2))

    def _count_clipping(self, parts: Array) -> None:
        peak = max(float(parts.max()), -float(parts.min()))
        # A stream that goes well beyond the full scale is evidently not limited by it.
        if abs(peak / self._settings.full_scale - 1) <= NEAR_FULL_SCALE:
            pinned = int(np.count_nonzero(np.abs(parts) >= peak * (1 - 1e-6)))
            self._health["clipped"] += pinned if pinned > 1 else 0

    def _view(self, setup: ViewSetup) -> View:
        view = self._integrator.finish("lost" in self._health)
        view.health = self._health | view.health
        view.findings[:0] = setup.findings
        self._corrector.correct(view, self._weights)
        return view
