"""Finds the settings with the least error in a number of bytes, taking the parts' errors to add up."""

from collections.abc import Sequence

from facepack.budget.dial import Dial, Setting

_STEPS = (1.0, 0.5)  # in rungs
_WORTH_A_MOVE = 0.998  # of the error: below this a difference is the measurement's own noise


def share(dials: Sequence[Dial], size: float) -> list[Setting]:
    """The first dial takes what the others leave. Each of those moves while the total error falls."""
    first, *others = dials

    def cost(settings: list[Setting]) -> tuple[bool, float, Setting]:
        """Whether they overrun; by how much, or else the error; and the first dial's setting."""
        points = [dial.at(setting) for dial, setting in zip(others, settings, strict=True)]
        taken = sum(point.size for point in points)
        if (filled := first.best_within(size - taken)) is None:
            return True, taken, first.floor
        return False, first.at(filled).error + sum(point.error for point in points), filled

    settings = [dial.start for dial in others]
    best = cost(settings)
    for rungs in _STEPS:
        moved = True
        while moved:
            moved = False
            for index, dial in enumerate(others):
                for near in dial.neighbours(settings[index], rungs):
                    trial = [*settings[:index], near, *settings[index + 1 :]]
                    if (found := cost(trial))[:2] < (best[0], best[1] * _WORTH_A_MOVE):
                        settings, best, moved = trial, found, True
                        break
    return [best[2], *settings]
