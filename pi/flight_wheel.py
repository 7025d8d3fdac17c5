"""Packs `fsw` and a cross-compiled core as a wheel: `python -m pi.flight_wheel CORE TAG FOLDER`."""

import base64
import hashlib
import sys
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from fsw import __version__

_INFO = f"relnav-{__version__}.dist-info"
_SUFFIXES = ".py", ".toml", ".xz"


def _record(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def main(core: Path, tag: str, folder: Path) -> None:
    sources = (path for path in sorted(Path("fsw").rglob("*")) if path.suffix in _SUFFIXES)
    files = {path.as_posix(): path.read_bytes() for path in sources} | {
        "fsw/core/_core.so": core.read_bytes()
    }
    texts = {
        "METADATA": f"Metadata-Version: 2.1\nName: relnav\nVersion: {__version__}\n",
        "WHEEL": f"Wheel-Version: 1.0\nGenerator: relnav\nRoot-Is-Purelib: false\nTag: {tag}\n",
        "entry_points.txt": "[console_scripts]\nfsw = fsw.cli:main\n",
    }
    files |= {f"{_INFO}/{name}": text.encode() for name, text in texts.items()}
    record = "".join(_record(*each) for each in files.items()) + f"{_INFO}/RECORD,,\n"
    with ZipFile(folder / f"relnav-{__version__}-{tag}.whl", "w", ZIP_DEFLATED) as wheel:
        for name, content in (*files.items(), (f"{_INFO}/RECORD", record.encode())):
            wheel.writestr(name, content)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3]))
