"""The compiled kernels. Their sources are in src/."""

import os

try:
    from . import runtime
except ImportError as error:
    raise ImportError(
        "dmmsb's compiled kernels are missing, so this looks like a checkout that is not built. "
        "Run `pip install -e .` in it, or start Python from another folder to use an installed copy"
    ) from error

if _forced := os.environ.get("DMMSB_SIMD"):
    if _forced not in runtime.supported():
        raise ImportError(
            f"DMMSB_SIMD is {_forced!r}, which this processor does not run; unset it, "
            f"or choose from {', '.join(runtime.supported())}"
        )
    runtime.select(_forced)
