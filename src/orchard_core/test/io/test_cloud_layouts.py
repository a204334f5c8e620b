"""Clouds as drivers really send them."""

from types import SimpleNamespace

import numpy as np
import pytest

from orchard.errors import InputError
from orchard.io.ros_messages import decode_cloud

DATATYPES = {"<u4": 6, "<f4": 7, "<f8": 8, "<u8": 10}
EPOCH = 1_700_000_000
SWEEP = np.linspace(0, 0.1, 1200)
POINTS = np.random.default_rng(0).normal(size=(len(SWEEP), 3)).astype(np.float32)


def cloud(stamp=EPOCH, height=1, row_step=None, points=POINTS, **more):
    columns = dict(zip("xyz", points.T, strict=True)) | more
    table = np.rec.fromarrays(list(columns.values()), names=list(columns))
    fields = [
        SimpleNamespace(name=name, offset=offset, datatype=DATATYPES[kind.str])
        for name, (kind, offset) in table.dtype.fields.items()
    ]
    return SimpleNamespace(
        header=SimpleNamespace(stamp=SimpleNamespace(sec=int(stamp), nanosec=round(stamp % 1 * 1e9))), height=height,
        width=len(table) // height, fields=fields, is_bigendian=False, point_step=table.itemsize,
        row_step=table.nbytes // height if row_step is None else row_step, data=table.tobytes(),
    )  # fmt: skip


@pytest.mark.parametrize("row_step", [0, len(POINTS) // 4, POINTS.nbytes])
def test_a_wrong_row_step_is_forgiven_only_if_the_data_is_whole(row_step):
    message = cloud(height=4, row_step=row_step)
    np.testing.assert_array_equal(decode_cloud(message).points, POINTS)
    message.data = message.data[:-12]
    with pytest.raises(InputError, match="do not hold"):
        decode_cloud(message)


def test_padded_rows_cut_to_the_length_of_packed_ones_are_refused():
    with pytest.raises(InputError, match="do not hold"):
        decode_cloud(cloud(height=4, row_step=POINTS.nbytes // 4 + 8))


@pytest.mark.parametrize("name", ["time", "t", "timestamp", "offset_time", "time_stamp"])
@pytest.mark.parametrize("per_second", [1, 1e3, 1e6, 1e9])
@pytest.mark.parametrize(("stamp", "origin"), [(EPOCH, 0), (EPOCH, EPOCH), (12.5, 0), (12.5, 12.5)])
@pytest.mark.parametrize("first", [0, -0.1])
def test_times_in_any_unit_from_either_origin(name, per_second, stamp, origin, first):
    scan = decode_cloud(cloud(stamp, **{name: (origin + first + SWEEP) * per_second}))
    np.testing.assert_allclose(scan.times, first + SWEEP, atol=1e-5)


@pytest.mark.parametrize(("name", "kind", "origin"), [("offset_time", "<u4", 0), ("timestamp", "<u8", EPOCH)])
def test_times_in_whole_nanoseconds(name, kind, origin):
    scan = decode_cloud(cloud(**{name: ((origin + SWEEP) * 1e9).astype(kind)}))
    np.testing.assert_allclose(scan.times, SWEEP, atol=1e-5)


@pytest.mark.parametrize(("name", "origin"), [("time", 0), ("timestamp", 0.2)])
def test_the_name_decides_while_the_clock_is_near_zero(name, origin):
    np.testing.assert_allclose(decode_cloud(cloud(0.2, **{name: origin + SWEEP})).times, SWEEP, atol=1e-6)


@pytest.mark.parametrize("nothing", [0, np.nan])
def test_rays_without_a_return_need_no_time(nothing):
    points, times = POINTS.copy(), EPOCH + SWEEP
    points[:300], times[:300] = nothing, 0
    np.testing.assert_allclose(decode_cloud(cloud(points=points, timestamp=times)).times[300:], SWEEP[300:], atol=1e-5)


@pytest.mark.parametrize("times", [SWEEP + 4000, SWEEP * np.nan, (EPOCH + SWEEP).astype("<f4")])
def test_times_that_make_no_sweep_are_left_out(times):
    assert decode_cloud(cloud(timestamp=times)).times is None
