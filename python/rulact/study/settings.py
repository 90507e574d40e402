"""How much a study computes."""

from dataclasses import dataclass

from rulact.core import checks

PARTS = ("example", "separation", "designs", "convergence", "comparison", "snr", "elements")

# The paper's operating point: each sweep varies one of these.
ELEMENTS = 65
SNR_DB = 20.0


@dataclass(frozen=True)
class Settings:
    """The defaults are the paper's, where it states them."""

    seed: int = 0
    trials: int = 100
    snrs_db: tuple[float, ...] = (-10.0, -5.0, 0.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0)
    element_counts: tuple[int, ...] = (17, 33, 49, 65, 81, 97, 113, 129)
    separation_trials: int = 50_000
    path_counts: tuple[int, ...] = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
    starts: int = 8
    example_step_deg: float = 1.0

    def __post_init__(self) -> None:
        checks.whole("seed", self.seed, 0, 2**63)
        checks.whole("trials", self.trials, 1, 100_000)


QUICK = Settings(
    trials=3,
    snrs_db=(-5.0, 10.0, 20.0),
    element_counts=(17, 65, 97),
    separation_trials=2000,
    path_counts=(2, 4, 12, 32),
    starts=2,
    example_step_deg=2.0,
)
