"""The checksums in a baked action are part of the stored format: other ones mean a hand edit."""

import json
import struct
import zlib

import pytest

from support.scenes import action_of, add_walker, fcurves
from tcb_splines import api

pytestmark = pytest.mark.usefixtures("scene")


def checksum_by_the_manual(curve):
    keys = list(curve.keyframe_points)

    def floats(numbers):
        return b"".join(struct.pack("<f", number) for number in numbers)

    def numbered(name):
        choices = keys[0].bl_rna.properties[name].enum_items
        return bytes(choices[getattr(each, name)].value for each in keys)

    data = repr((curve.extrapolation, curve.mute, [])).encode()
    data += floats(number for each in keys for number in each.co) + numbered("interpolation")
    kinds = {each.interpolation for each in keys} - {"CONSTANT", "LINEAR"}
    for side in ("handle_left", "handle_right") if kinds else ():
        placed = [each for each in keys if getattr(each, f"{side}_type") in ("FREE", "ALIGNED")]
        data += numbered(f"{side}_type")
        data += floats(number for each in placed for number in getattr(each, side))
    if kinds - {"BEZIER"}:
        data += numbered("easing")
        for name in ("period", "amplitude", "back"):
            data += floats(getattr(each, name) for each in keys)
    return zlib.crc32(data)


@pytest.mark.parametrize("output", ["dense", "compact"])
def test_checksums_are_those_of_format_1(output):
    obj = add_walker()
    _, extended, copied = fcurves(obj)
    extended.extrapolation, copied.mute = "LINEAR", True
    copied.keyframe_points[1].interpolation = "BACK"
    api.bake([obj], output=output)
    (part,) = action_of(obj)["tcb_bake"]["parts"].values()
    stored = json.loads(part["manifest"])["checksums"]
    assert stored == [checksum_by_the_manual(curve) for curve in fcurves(obj)]
