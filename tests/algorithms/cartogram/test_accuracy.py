import numpy as np
import pytest

from facility_networks.algorithms.cartogram.accuracy import Accuracy

ERRORS, PEOPLE = np.array([900, 0.002, 50, 0.3, 0.008]), np.array([0, 600, 0, 5, 395.0])


def test_blocks_count_by_their_people():
    blocks = Accuracy(ERRORS, PEOPLE, is_blocks=True)
    assert (blocks.median, blocks.worst) == (0.002, 0.008)
    assert blocks.share_within(0.01) == pytest.approx(0.995)


def test_every_polygon_counts():
    polygons = Accuracy(ERRORS, PEOPLE)
    assert (polygons.median, polygons.worst) == (0.3, 900)
