"""TIFF files in the layouts that scientific cameras and libraries write."""

import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from fsw.errors import InputError
from gse.images.pixels import read_picture

COUNTS = np.random.default_rng(0).integers(0, 30_000, (64, 80))
COUNTS[0, :2] = 0, 1


def encoded(block, predictor):
    """TIFF 6.0, section 14, and for floats Adobe's Technical Note 3."""
    if predictor == 3:
        planes = block.astype(block.dtype.newbyteorder(">")).view("u1").reshape(*block.shape, -1)
        block = planes.transpose(0, 2, 1).reshape(len(block), -1)
    if predictor > 1:
        block = np.hstack([block[:, :1], np.diff(block)]).astype(block.dtype)
    return block.tobytes()


def write_tiff(path, kind, packed=False, predictor=1, tile=0):
    values, order = COUNTS.astype(kind), kind[0]
    if tile:
        padded = np.pad(values, [(0, -side % tile) for side in values.shape])
        rows, columns = (range(0, side, tile) for side in padded.shape)
        blocks = [padded[y : y + tile, x : x + tile] for y in rows for x in columns]
    else:
        blocks = [values[:40], values[40:]]
    chunks = [(zlib.compress if packed else bytes)(encoded(block, predictor)) for block in blocks]
    sizes = [len(chunk) for chunk in chunks]
    starts = np.cumsum([8, *sizes]).tolist()
    end, count = starts.pop(), len(chunks)
    tags = {256: 80, 257: 64, 258: 8 * values.itemsize, 259: 8 if packed else 1, 262: 1, 317: predictor}
    tags |= {339: "uif".index(kind[1]) + 1} | ({322: tile, 323: tile} if tile else {278: 40})
    entries = [(tag, 4, 1, value) for tag, value in tags.items()]
    entries += [(324 if tile else 273, 4, count, end), (325 if tile else 279, 4, count, end + 4 * count)]
    path.write_bytes(
        (b"II" if order == "<" else b"MM")
        + struct.pack(f"{order}HI", 42, end + 8 * count)
        + b"".join(chunks)
        + struct.pack(f"{order}{2 * count}IH", *starts, *sizes, len(entries))
        + b"".join(struct.pack(f"{order}HHII", *entry) for entry in sorted(entries))
        + bytes(4)
    )
    return path


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", ["u2", "i2", "u4", "i4", "i8", "f4", "f8"])
@pytest.mark.parametrize("layout", ["plain", "packed", "predicted", "tiled"])
def test_every_kind_of_sample_gives_its_counts(order, kind, layout, tmp_path):
    predictor = 1 if layout in ("plain", "packed") else 3 if kind[0] == "f" else 2
    path = write_tiff(
        tmp_path / "a.tif", order + kind, layout != "plain", predictor, 48 * (layout == "tiled")
    )
    assert np.array_equal(read_picture(path).pixels, COUNTS)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["u1", "u2"])
@pytest.mark.parametrize("compression", ["raw", "tiff_lzw"])
def test_pixels_stay_in_the_order_of_the_file(orientation, kind, compression, tmp_path):
    values = COUNTS.astype(kind)
    Image.fromarray(values).save(tmp_path / "a.tif", tiffinfo={274: orientation}, compression=compression)
    assert np.array_equal(read_picture(tmp_path / "a.tif").pixels, values)


def test_a_bigtiff_file_gives_its_counts(tmp_path):
    Image.fromarray(COUNTS.astype("f4")).save(tmp_path / "a.tif", big_tiff=True)
    assert np.array_equal(read_picture(tmp_path / "a.tif").pixels, COUNTS)


def test_a_file_that_is_cut_short_is_refused(tmp_path):
    path = tmp_path / "a.tif"
    Image.fromarray(COUNTS.astype("u2")).save(path)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged"):
        read_picture(path)
