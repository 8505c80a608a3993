"""Public data sets that several suites read."""

import csv
import re
import tarfile
from pathlib import Path

import graphsim_gpu as gs

from .harness import data_file


def grec_splits(data: Path | None, **options: object) -> list[gs.GraphSet]:
    """Its training, validation and test graphs."""
    path = data_file(data, "iam-grec.tar.gz")
    graphs = gs.read_graphs(path, **options)
    with tarfile.open(path) as archive:
        listings = [
            archive.extractfile(f"iam-grec/data/{part}.cxl").read().decode()
            for part in ("train", "valid", "test")
        ]
    return [
        graphs[[graphs.names.index(name) for name in re.findall(r'file="(.*?)\.gxl', listing)]]
        for listing in listings
    ]


def mice(data: Path | None) -> gs.GraphSet:
    """With their genotypes as classes."""
    graphs = gs.read_graphs(data_file(data, "mice-connectomes/edgelists"))
    with data_file(data, "mice-connectomes/participants.csv").open() as stream:
        genotype = {row["participant_id"]: row["genotype"] for row in csv.DictReader(stream)}
    graphs.classes = [genotype[name.partition("_")[0]] for name in graphs.names]
    return graphs
