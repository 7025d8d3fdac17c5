"""A frame with its spots marked, as SVG."""

import io
from base64 import b64encode
from typing import Any

import erfa
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from fsw.errors import InputError
from fsw.vision import Camera, Kind
from gse.images.pixels import Picture, read_picture
from gse.images.survey import Frame

_SIDE = 1100  # The longer one, as shown.
_MOST_MARKS = 300  # Of each kind.
_MARKS = {
    Kind.STAR: ("#3ddc84", "m-7 0a7 7 0 1 0 14 0a7 7 0 1 0-14 0"),
    Kind.HOT: ("#5cb3ff", "m-8-8l5 5m6 6l5 5m0-16l-5 5m-6 6l-5 5"),
    Kind.UNKNOWN: ("#ff9d1f", "m-11-11h22v22h-22z"),
}


def marked_frame(frame: Frame, camera: Camera | None) -> str:
    """In the sky's proportions, where the camera is known."""
    try:
        source = b64encode(_jpeg(read_picture(frame.path, frame.unit))).decode()
    except InputError:  # It has gone since it was measured, and its marks still hold.
        source = ""
    columns, rows = frame.size
    aspect = abs(camera.focal_x_px / camera.focal_y_px) if camera else 1
    scale = _SIDE / max(columns, aspect * rows)
    width, height = round(scale * columns), round(scale * aspect * rows)
    parts = [
        f'<svg viewBox="0 0 {width} {height}" style="width: 100%; max-width: {width}px" role="img">',
        f'<image width="{width}" height="{height}" preserveAspectRatio="none" '
        f'href="data:image/jpeg;base64,{source}"/>',
    ]
    for kind, (colour, shape) in _MARKS.items():
        parts.append(f'<g stroke="{colour}" stroke-width="1.3" fill="transparent">')
        for index in np.flatnonzero(frame.spots["kind"] == kind)[:_MOST_MARKS]:
            spot = frame.spots[index]
            x, y = (spot["x_px"] + 0.5) * width / columns, (spot["y_px"] + 0.5) * height / rows
            label = _label(spot, frame.numbers[index])
            parts.append(f'<path d="M{x:.1f} {y:.1f}{shape}"><title>{label}</title></path>')
        parts.append("</g>")
    return "".join([*parts, "</svg>"])


def _label(spot: Any, number: int) -> str:
    name = f"HIP {number}" if number else Kind(spot["kind"]).name.lower()
    return (
        f"{name} at ({spot['x_px']:.1f}, {spot['y_px']:.1f}), ±{spot['sigma_rad'] / erfa.DAS2R:.1f}″, "
        f"magnitude {spot['magnitude']:.1f}, S/N {spot['snr']:.0f}"
    )


def _jpeg(picture: Picture) -> bytes:
    """Stretched to show faint spots, and glare too. A large frame shows the brightest pixel of each block."""
    pixels: NDArray[Any] = picture.pixels
    step = -(-max(pixels.shape) // _SIDE)
    for axis in range(2):
        pixels = np.maximum.reduceat(pixels, np.arange(0, pixels.shape[axis], step), axis)
    dark, sky, brightest = np.percentile(pixels, [5, 50, 99.98])
    if dark == brightest:
        shades = pixels / picture.full_scale
    else:
        knee = max(10 * (sky - dark), 4)
        shades = np.arcsinh((pixels - dark) / knee) / np.arcsinh(max((brightest - dark) / knee, 2))
    file = io.BytesIO()
    Image.fromarray((255 * shades.clip(0, 1)).astype(np.uint8)).save(file, "JPEG", quality=60)
    return file.getvalue()
