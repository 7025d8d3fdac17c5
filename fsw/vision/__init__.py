"""From an image and a rough attitude to packets for the core. docs/images.md shows it in use."""

from fsw.vision.camera import Camera
from fsw.vision.vision import Finding, Kind, Sight, Status, Vision

__all__ = ["Camera", "Finding", "Kind", "Sight", "Status", "Vision"]
