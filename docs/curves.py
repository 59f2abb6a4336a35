"""Draws docs/training.png from the recorded curves: python docs/curves.py"""

from pathlib import Path

import numpy as np

from hybrid.learning.checkpoint import Point
from hybrid.learning.curves import draw
from hybrid.studies.convergence import CURVES

curves = {
    path.stem.replace("-", " "): [Point(*row) for row in np.loadtxt(path, delimiter=",", skiprows=1)]
    for path in sorted(CURVES.glob("*.csv"))
}
draw(curves).savefig(Path(__file__).with_name("training.png"), dpi=90)
