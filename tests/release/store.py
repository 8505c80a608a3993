"""Writes a release's folder. In a checkout of it: `python -m tests.release.store FOLDER`."""

import json
import pickle
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import graphsim_gpu as gs

from . import samples

STORED_TILES = 2


def store(folder):
    expected = {"pickles": {}, "matrices": {}, "saved": {}}
    with tempfile.TemporaryDirectory() as scratch:
        for name, value in samples.objects(Path(scratch)).items():
            (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))
            expected["pickles"][name] = samples.contents(value)
            if isinstance(value, gs.Graph | gs.GraphSet):
                value.save(folder / f"{name}.arrow")
                expected["saved"][name] = samples.contents(value)
    for name, keywords in samples.JOBS.items():
        with samples.TileCounter() as counter:
            matrix = gs.pairwise(samples.rings(), executor=counter, **keywords)
        missing = counter.count - STORED_TILES
        expected["matrices"][name] = {"values": matrix.tolist(), "missing_tiles": missing}
        with samples.TileCounter(STORED_TILES) as counter, suppress(KeyboardInterrupt):
            gs.pairwise(samples.rings(), out=folder / f"{name}.npy", executor=counter, **keywords)
    expected |= {"names": gs.__all__, "signatures": samples.signatures(), "flags": samples.flags()}
    for part, entries in expected.items():
        (folder / f"{part}.json").write_text(json.dumps(entries) + "\n")


if __name__ == "__main__":
    store(Path(sys.argv[1]))
