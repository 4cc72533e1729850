"""Write the mock measurement that the second tutorial calibrates.

    pip install pyccl camb sacc
    python scripts/tutorial_sacc.py notebooks/tutorials/survey.sacc

It is a small sky of physical_skies.py, so no photoz code has a part in it. A
foreground that the bins share spoils the lowest multipoles on purpose.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import physical_skies as skies
import sacc

SEED = 3
RESPONSES = {"lens_0": 0.7, "lens_1": 1.0, "lens_2": 1.4}


def main(target: str) -> None:
    """Keep every third slice, so that the file stays small."""
    rng = np.random.default_rng(SEED)
    sight = skies.Sight(skies.draw_cosmology(rng), np.geomspace(100, 1500, 61))
    kind = replace(skies.KINDS["narrow"], edges=np.array([0.2, 0.5, 0.8, 1.2]))
    with tempfile.TemporaryDirectory() as folder:
        skies.write_sky(Path(folder, "sky"), kind, sight, rng, bare=False, real=False)
        file = sacc.Sacc.load_fits(f"{folder}/sky.sacc")
        truth = np.load(f"{folder}/sky_truth.npz")["nz"]
    slices = [name for name in file.tracers if name.startswith("spec")]
    file.remove_tracers([name for name in slices if name not in slices[2::3]])
    for name, tracer in file.tracers.items():
        if name in slices:
            inside = np.convolve(tracer.nz, np.ones(3), "same") > 0
            tracer.z, tracer.nz = tracer.z[inside], tracer.nz[inside]
        elif name in RESPONSES:
            tracer.extra_columns["nz_true"] = truth[int(name[-1])]
    for point in file.get_data_points("galaxy_density_cl"):
        first, second = (RESPONSES.get(name, 0) for name in point.tracers)
        point.value += first * second * 1.5e-6 * np.exp(-((point["ell"] / 130) ** 2))
    file.save_fits(target, overwrite=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
