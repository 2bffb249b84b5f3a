"""The settings of every experiment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice
from typing import NamedTuple


class ScenarioSetting(NamedTuple):
    """One shelf of a scenario: K categories, with c tags drawn from each.

    The categories take their sizes from `sizes` in turn.
    """

    categories: int
    sizes: tuple[int, ...]
    c: int

    @property
    def every_size(self) -> list[int]:
        """The size of each of the K categories."""
        return list(islice(cycle(self.sizes), self.categories))


@dataclass(frozen=True)
class Scenario:
    """One of the paper's experiments: a series of settings in which one parameter varies.

    Attributes:
        name: The scenario's name in the paper.
        parameter: Which of "K", "n" and "c" varies.
        settings: The settings, in order of that parameter.
        collects_all: Whether every drawn tag's report is collected too, and timed.
    """

    name: str
    parameter: str
    settings: tuple[ScenarioSetting, ...]
    collects_all: bool = False

    def values(self, setting: ScenarioSetting) -> dict[str, tuple[int, ...]]:
        """Return a setting's K, n and c by name."""
        return {"K": (setting.categories,), "n": setting.sizes, "c": (setting.c,)}

    def x(self, setting: ScenarioSetting) -> int:
        """Return the value that the varied parameter has in a setting."""
        return self.values(setting)[self.parameter][0]

    @property
    def title(self) -> str:
        """The name, followed by the parameters that stay fixed."""
        fixed = (
            f"{name} = {' and '.join(map(str, values))}"
            for name, values in self.values(self.settings[0]).items()
            if name != self.parameter
        )
        return f"{self.name}: {', '.join(fixed)}"

    def thinned(self, step: int, divisor: int = 1) -> "Scenario":
        """Keep every `step`-th setting and the last, and divide their categories by `divisor`."""
        kept = (*self.settings[:-1:step], self.settings[-1])
        return replace(
            self, settings=tuple(s._replace(categories=s.categories // divisor) for s in kept)
        )


def _by_k(name: str, ks: Sequence[int], n: int, c: int) -> Scenario:
    return Scenario(name, "K", tuple(ScenarioSetting(k, (n,), c) for k in ks))


def _by_n(name: str, k: int, ns: Sequence[int], c: int) -> Scenario:
    return Scenario(name, "n", tuple(ScenarioSetting(k, (n,), c) for n in ns))


def _by_c(name: str, k: int, sizes: tuple[int, ...], cs: Sequence[int]) -> Scenario:
    return Scenario(name, "c", tuple(ScenarioSetting(k, sizes, c) for c in cs))


@dataclass(frozen=True)
class Experiments:
    """The scenarios of each kind of experiment, and how many trials each setting gets."""

    simulated: tuple[Scenario, ...]
    simulated_trials: int
    seeds: tuple[Scenario, ...]
    seed_trials: int
    real: tuple[Scenario, ...]
    real_trials: int
    success: Scenario


# Each figure, and the field of `Experiments` that it shows.
FIGURES = {
    "headline": "simulated",
    "time-sampling-bits": "simulated",
    "time-all-bits": "simulated",
    "seeds": "seeds",
    "real-scenarios": "real",
    "success": "success",
}
MISSING_RATES = (0.1, 0.3, 0.5, 0.7, 0.9)

FULL = Experiments(
    # The paper does not give the settings of Scenarios 1 to 6, so these are ours.
    simulated=(
        _by_k("Scenario 1", range(20, 101, 20), n=1000, c=50),
        replace(_by_k("Scenario 2", range(20, 101, 20), n=100, c=10), collects_all=True),
        _by_n("Scenario 3", 100, (100, 250, 500, 1000), c=20),
        _by_n("Scenario 4", 100, (100, 250, 500, 1000), c=50),
        _by_c("Scenario 5", 100, (1000,), (10, 25, 50, 100)),
        _by_c("Scenario 6", 100, (100, 300), (1, 10, 20, 30, 40)),
    ),
    simulated_trials=4,
    seeds=(
        _by_c("Scenario 7", 1, (1000,), range(1, 101)),
        _by_n("Scenario 8", 1, range(100, 1001, 20), c=50),
    ),
    seed_trials=1000,
    real=(
        _by_k("Real Scenario I", range(2, 11, 2), n=20, c=5),
        _by_n("Real Scenario II", 8, (10, 15, 20, 25), c=4),
        _by_c("Real Scenario III", 8, (20, 30), range(2, 11, 2)),
    ),
    real_trials=10,
    success=_by_c("Success", 600, (100,), (1, 2, 4, 8, 16, 44)),
)

QUICK = Experiments(
    simulated=tuple(scenario.thinned(4, divisor=10) for scenario in FULL.simulated),
    simulated_trials=3,
    seeds=tuple(scenario.thinned(7) for scenario in FULL.seeds),
    seed_trials=100,
    real=tuple(scenario.thinned(4) for scenario in FULL.real),
    real_trials=3,
    success=FULL.success.thinned(2, divisor=12),
)
