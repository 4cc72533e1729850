"""Write the matter power table that pkg/photoz/cosmo embeds.

Run from the top of the checkout, after `pip install classy`:

    python scripts/class_table.py

The table is CLASS's halofit power in the cosmology of Zhang, Yu & Zhang 2017.
"""

from importlib.metadata import version
from pathlib import Path

import numpy as np
from classy import Class

TARGET = Path("pkg/photoz/cosmo/class_fiducial.txt")
H, OMEGA_M, OMEGA_B = 0.71, 0.268, 0.045
MAX_Z, MAX_K = 10.0, 200.0


def wavenumbers() -> list[float]:
    """Return k in h/Mpc, closest together across the baryon oscillations."""
    parts = [
        np.geomspace(1e-4, 0.02, 24, endpoint=False),
        np.geomspace(0.02, 0.8, 96, endpoint=False),
        np.geomspace(0.8, MAX_K, 30),
    ]
    return [float(f"{k:.5g}") for k in np.concatenate(parts)]


def redshifts() -> list[float]:
    """Return redshifts that are evenly spaced in ln(1+z)."""
    return [round(float(z), 3) for z in np.geomspace(1, 1 + MAX_Z, 25) - 1]


def main() -> None:
    """Run CLASS and write the table."""
    model = Class()
    model.set(
        {
            "h": H,
            "Omega_b": OMEGA_B,
            "Omega_cdm": OMEGA_M - OMEGA_B,
            "n_s": 1.0,
            "sigma8": 0.85,
            "output": "mPk",
            "non_linear": "halofit",
            "z_max_pk": MAX_Z + 0.5,
            # Halofit needs these small scales to find what has collapsed at MAX_Z.
            "P_k_max_h/Mpc": 10 * MAX_K,
        }
    )
    model.compute()
    lines = [
        f"# Halofit power from classy {version('classy')}; see scripts/class_table.py.",
        "# Columns: z, k (h/Mpc), P (Mpc/h)^3",
    ]
    for z in redshifts():
        lines += [f"{z:g} {k:g} {model.pk(k * H, z) * H**3:.6g}" for k in wavenumbers()]
    TARGET.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
