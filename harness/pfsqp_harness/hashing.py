"""Short hashes that tell whether anything has changed."""

import hashlib
from pathlib import Path


def digest(*parts: object) -> str:
    """Of bytes and of plain values."""
    total = hashlib.sha256()
    for part in parts:
        content = part if isinstance(part, bytes) else ascii(part).encode()
        total.update(hashlib.sha256(content).digest())
    return total.hexdigest()[:12]


def source_digest(package: Path) -> str:
    return digest(*(path.read_bytes() for path in sorted(package.rglob("*.py"))))
