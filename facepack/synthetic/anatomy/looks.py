"""A performer's colouring and grooming."""

from dataclasses import dataclass

import numpy as np

Colour = tuple[int, int, int]

# Skin, hair and iris that go together.
_COLOURINGS: tuple[tuple[Colour, Colour, Colour], ...] = (
    ((222, 174, 148), (84, 58, 42), (92, 118, 122)),
    ((150, 103, 76), (36, 30, 28), (72, 46, 30)),
    ((226, 184, 162), (146, 116, 84), (96, 128, 156)),
    ((206, 158, 122), (42, 34, 31), (92, 60, 36)),
    ((112, 76, 58), (30, 26, 25), (62, 40, 28)),
    ((222, 176, 152), (110, 68, 48), (110, 116, 72)),
)
_SHIRTS: tuple[Colour, ...] = ((58, 82, 122), (176, 172, 166), (128, 54, 56), (66, 68, 76), (190, 146, 74))


@dataclass(frozen=True)
class Looks:
    seed: int
    skin: Colour
    hair: Colour
    iris: Colour
    shirt: Colour
    hair_length_mm: float  # on top of the head
    parting: float  # where the hair is combed, from -1 for the right to 1 for the left
    stubble: float
    freckles: float

    @classmethod
    def from_seed(cls, seed: int) -> "Looks":
        random = np.random.default_rng([seed, 2])
        return cls(
            seed,
            *_COLOURINGS[seed % len(_COLOURINGS)],
            shirt=_SHIRTS[seed % len(_SHIRTS)],
            hair_length_mm=random.uniform(35, 60),
            parting=random.choice((-1, 1)) * random.uniform(0.5, 1),
            stubble=random.uniform(0.3, 0.8) * (seed % 3 != 2),
            freckles=random.uniform(0.3, 1),
        )
