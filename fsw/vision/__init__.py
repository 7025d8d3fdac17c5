"""From an image and a rough attitude to packets for the core. docs/images.md shows it in use."""

from fsw.vision.camera import Camera
from fsw.vision.vision import Kind, Sight, Status, Vision

__all__ = ["Camera", "Kind", "Sight", "Status", "Vision"]
