"""A CosmoSIS module that adds modes to n(z): n += sum of u_k * U[k].

It takes the options, the file and the parameters of the standard library's
number_density/photoz_uz, which older copies of that library lack.
"""

from typing import Any

import numpy as np
from cosmosis.datablock import option_section


def setup(options: Any) -> tuple[str, Any]:
    """Read the modes, which leave out the first redshift."""
    with np.load(options[option_section, "basis_file"]) as file:
        return options[option_section, "sample"], file["U"]


def execute(block: Any, config: tuple[str, Any]) -> int:
    """Change each bin. Every mode has an integral of 0."""
    sample, modes = config
    amplitudes = [block[f"{sample}_photoz_u", f"u_{k}"] for k in range(len(modes))]
    for number, change in enumerate(np.tensordot(amplitudes, modes, 1), start=1):
        block[f"nz_{sample}", f"bin_{number}"] += np.r_[0, change]
    return 0
