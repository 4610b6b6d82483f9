"""A name for exactly this code, so that one job's chunks are never computed by two versions."""

import hashlib
from functools import cache
from pathlib import Path

from permlab.version import __version__


@cache
def engine_fingerprint() -> str:
    """The version and a hash of the core's source: installs from git share a version but not their code."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:12]}"
