"""Sobol points with Owen's scrambling, made on the fly from a small shared table and two words for each person.

No array of people × draws exists. Scrambling is a hash in which each bit changes only with the bits below it
(Laine and Karras 2011; Burley 2020), applied to the point with its bits reversed.
"""

from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ....resources import FOLDER
from ...arrays import Floats, Words
from ...frozen import frozen

MAX_DIMENSIONS = 256
FIRST_MIXER, LATER_MIXERS = 0x3D20ADEA, (0x05526C56, 0x53A22864)
_PADDING = 64  # so that the last vector of draws reads inside the table

Keys = NDArray[np.uint64]


def mix(keys: Keys) -> Keys:
    """Hash keys with the SplitMix64 finaliser, so that those that are alike come out unrelated."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))


@lru_cache(maxsize=4)
def reversed_points(dimensions: int, count: int) -> Words:
    """Return the first Sobol points, (dimensions, count), with the most significant binary digit in bit 0."""
    bits = max(count - 1, 1).bit_length()
    lines = [line for line in (FOLDER / "sobol.txt").read_text("ascii").splitlines() if not line.startswith("#")]
    directions = [[1] * bits]
    for line in lines[: dimensions - 1]:
        polynomial, *numbers = map(int, line.split())
        degree = len(numbers)
        while len(numbers) < bits:
            following = numbers[-degree]
            for back in range(1, degree + 1):
                if polynomial >> (degree - back) & 1:
                    following ^= numbers[-back] << back
            numbers.append(following)
        directions.append(numbers[:bits])
    points = np.zeros((dimensions, 1), dtype=np.uint32)
    for bit in range(bits):
        turned = [[int(f"{numbers[bit]:0{bit + 1}b}"[::-1], 2)] for numbers in directions]
        points = np.hstack([points, points ^ np.array(turned, dtype=np.uint32)])
    return np.ascontiguousarray(points[:, :count])


def _reverse_bits(words: Words) -> Words:
    for shift, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F)):
        words = np.asarray((words >> shift) & mask | (words & mask) << shift, dtype=np.uint32)
    return words.byteswap()


@frozen(eq=False)
class Draws:
    """`count` draws for each person, fixed by the person's key, the seed and the stream.

    Different streams are independent scrambles of the same points.
    """

    keys: Keys
    dimensions: int
    count: int
    seed: int = 0
    stream: int = 0

    @property
    def points(self) -> Words:
        return reversed_points(self.dimensions, self.count + -self.count % _PADDING)

    @cached_property
    def words(self) -> Words:
        """Return (people, dimensions, 2): what the scramble adds, and the odd number by which it multiplies."""
        salt = mix(mix(np.array([self.seed % 2**64], dtype=np.uint64)) + np.uint64(self.stream))
        mixed = mix(np.add.outer(mix(self.keys ^ salt), np.arange(self.dimensions, dtype=np.uint64)))
        return np.stack([mixed, mixed >> np.uint64(32) | np.uint64(1)], axis=-1).astype(np.uint32)

    def uniform(self, dimension: int, people: slice = slice(None), draws: slice = slice(None)) -> Floats:
        """Return (draws, people) points, strictly between 0 and 1."""
        x = self.points[dimension, : self.count][draws, None]
        x = x ^ x * np.uint32(FIRST_MIXER)
        x = (x + self.words[people, dimension, 0]) * self.words[people, dimension, 1]
        for mixer in LATER_MIXERS:
            x = x ^ x * np.uint32(mixer)
        return np.asarray((_reverse_bits(x) + 0.5) / 2.0**32)
