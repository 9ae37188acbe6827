"""Independent values for the yeast model: NumPy and SciPy's DOP853 at rtol 1e-12."""

import json
from pathlib import Path

import numpy as np

YEAST = json.loads(Path(__file__).with_name("yeast_reference.json").read_text())
SYNCHRONISED = YEAST["synchronised"]

# Bold, Zou, Kevrekidis and Henson, arXiv q-bio/0611001, Table 1.
TABLE_1_COARSE = [
    1.000004, 0.942622, 0.496275, 0.328651, 0.100267 + 0.068410j, 0.100267 - 0.068410j, 0.126292,
]  # fmt: skip


def complexes(pairs):
    return np.array([complex(*pair) for pair in pairs])


def farthest(sought, among):
    """How far the worst of `sought` is from its nearest in `among`."""
    return np.abs(np.asarray(sought)[:, None] - np.asarray(among)).min(axis=1).max()
