"""Basilisk as a plant: `hil run SCENARIO --plant hil.basilisk:BasiliskPlant`.

Only Basilisk's compiled modules are imported. Some of its Python utilities, among them `simIncludeGravBody`
and `simHelpers`, contact the network as they are imported.
"""

from importlib.util import find_spec

if find_spec("Basilisk") is None:
    raise ModuleNotFoundError("Basilisk is not installed: pip install 'relnav[basilisk]'", name="Basilisk")

from hil.basilisk.plant import BasiliskPlant

__all__ = ["BasiliskPlant"]
