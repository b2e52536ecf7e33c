"""The kernels that a wheel carries. They are compiled for the features that nearly all processors of a kind have."""

from __future__ import annotations

from pathlib import Path

from vlsi_tct.core.jit.fingerprint import Processor

FOLDER = Path(__file__).with_name("compiled")  # only in a wheel

# Level 3 of the x86-64 ABI, which has AVX2 and FMA.
_X86_64_V3 = (
    "avx avx2 bmi bmi2 cmov crc32 cx16 cx8 f16c fma fxsr lzcnt mmx movbe popcnt sahf "
    "sse sse2 sse3 sse4.1 sse4.2 ssse3 xsave"
)


def portable(host: Processor) -> Processor | None:
    """What to compile a wheel for on the platform of `host`. None if `host` itself could not run that code."""
    platform, _, features = host
    if not platform.startswith("x86_64"):
        return platform, "generic", ""
    needed = [f"+{name}" for name in _X86_64_V3.split()]
    return (platform, "x86-64-v3", ",".join(needed)) if set(needed) <= set(features.split(",")) else None


def processors_served(host: Processor) -> list[Processor]:
    """The processor that the carried kernels are for, if there are any and `host` can run them."""
    processor = portable(host) if FOLDER.is_dir() else None
    return [processor] if processor else []
