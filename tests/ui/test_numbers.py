"""Frame numbers are measured with Blender's own font."""

from itertools import combinations

import numpy as np
import pytest

from tcb_splines.ui.overlays.numbers import Number, labels_for
from tcb_splines.ui.overlays.pen import TEXT_SIZE


@pytest.mark.parametrize("scale", [1, 2])
def test_no_number_is_written_over_another_or_over_a_key(scale):
    random = np.random.default_rng(0)
    keys = random.uniform(0, 250 * scale, (60, 2))
    texts = random.choice(["8", "40", "1000", "12.25", "10, 20, 30…"], len(keys)).tolist()
    numbers = [
        Number(key, text, (1, 1, 1, 1), key[0] > key[1])
        for key, text in zip(keys, texts, strict=True)
    ]
    # The wheel has this module only once bpy is imported.
    import blf

    blf.size(0, TEXT_SIZE * scale)
    labels = labels_for(numbers, keys, scale)
    boxes = [
        np.array([(x, y), np.add((x, y), blf.dimensions(0, text))]) for x, y, text, _ in labels
    ]
    assert len(boxes) > 20 and np.diff(boxes, axis=1).min() > 4
    for one, other in combinations(boxes, 2):
        assert (one[0] > other[1]).any() or (other[0] > one[1]).any()
    for low, high in boxes:
        assert ((keys < low - 4 * scale) | (keys > high + 4 * scale)).any(axis=1).all()
