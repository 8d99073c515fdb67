"""How a batch of subjects is to be assigned."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hybrid_design.common.arrays import Allocations
from hybrid_design.designs.catalogue import DEFAULT, find_design
from hybrid_design.designs.design import Design
from hybrid_design.designs.options import Options
from hybrid_design.designs.ratios import EQUAL, Contrast, Ratio, against_control, main_effect
from hybrid_design.designs.speed.threads import Threads

SMALL_BATCH = 10  # under this many units, the earlier arms can nearly decide the new ones
BETTER_ONLINE = 20  # up to this many, matching within the batch alone gains far less than OMR
# The chance that the default ignores the earlier arms there. At 1:1 the best guess of a subject's
# arm is then right at most 70% of the time.
LEFT_TO_CHANCE = 0.6
ARMS = ("treatment", "control")


class Plan(NamedTuple):
    design: str | None = None  # None for the default, which steps down by itself
    draws: int = 2000
    alpha: float = 0.05
    ratio: Ratio = EQUAL
    labels: Sequence[str] = ARMS  # in the ratio's order
    options: Mapping[str, Any] = {}  # the design's options
    steps: Sequence[str] | None = None  # the designs to step down to, to repeat an old record
    is_old: bool = False  # whether it follows the rules of an old record; see trial/legacy.py
    factors: Sequence[str] = ()  # a factorial trial's; factor j is bit j of the arm
    has_phantom: bool = True  # False for an old record; see ``Subjects``

    @property
    def arms(self) -> list[int]:
        return self.ratio.arms

    @property
    def first_design(self) -> str:
        """The name of the design that is tried first."""
        if self.design is None:
            return "MR" if self.is_old and self.ratio != EQUAL else DEFAULT
        return self.design

    @property
    def could_go_online(self) -> bool:
        """Whether it is the default design at a ratio that OM and OMR can keep."""
        return self.design is None and self.ratio == EQUAL

    @property
    def contrasts(self) -> dict[tuple[str, str], Contrast]:
        """The trial's contrasts, keyed by the names of their two sides."""
        if self.factors:
            return {(f, f"no {f}"): main_effect(self.ratio, j) for j, f in enumerate(self.factors)}
        treatments = self.arms[:-1]
        return {(self.label(a), self.label(0)): against_control(self.ratio, a) for a in treatments}

    @property
    def smallest_contrast(self) -> Contrast:
        """The contrast with the fewest subjects."""
        owners = self.ratio.owners
        return min(self.contrasts.values(), key=lambda each: (each.sides[owners] >= 0).sum())

    def options_of(self, design: Design, threads: Threads) -> Options:
        """Resolve the plan's options for a design. A simpler design ignores those it lacks."""
        dropped = find_design(self.first_design).options.keys() - design.options.keys()
        given = {name: value for name, value in self.options.items() if name not in dropped}
        return Options(**design.resolve(given | {"ratio": self.ratio}), threads=threads)

    def uses_a_coin(self, before: int, new: int) -> bool:
        """Whether a batch of ``new`` units is so small that some draws ignore the earlier arms."""
        return self.design is None and not self.is_old and before > 0 and 0 < new < SMALL_BATCH

    def label(self, arm: int) -> str:
        return self.labels[arm - 1]

    def counted(self, allocation: Allocations) -> str:
        """For example "20 drug, 19 placebo"."""
        return ", ".join(f"{(allocation == arm).sum()} {self.label(arm)}" for arm in self.arms)
