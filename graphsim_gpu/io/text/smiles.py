"""A text is told to be a molecule in SMILES by its spelling alone, without RDKit."""

import re
from collections import Counter

from ...graph.attributes import folded

_ATOM = r"Cl|Br|[BCNOPSFI*]|[bcnops]|\[[0-9]*[A-Za-z*][^\[\]\s]*\]"
is_spelled_like_smiles = re.compile(rf"(?:{_ATOM})(?:{_ATOM}|->|<-|[-=#$:~/\\().0-9%])*+").fullmatch


def names_smiles(heading: str) -> bool:
    return "smiles" in folded(heading) or folded(heading) == "smi"


def is_smiles(text: str) -> bool:
    """Tell whether the first word has the letters of SMILES, and closes its rings and branches."""
    text = text.partition(" ")[0]
    if not is_spelled_like_smiles(text) or text.count("(") != text.count(")"):
        return False
    rings = Counter(re.findall(r"%[0-9]{2}|[0-9]", re.sub(r"\[[^\]]*\]", "", text)))
    return all(count % 2 == 0 for count in rings.values())


def _is_no_word(text: str) -> bool:
    """Tell whether a SMILES is surely no word.

    CNN and SOS could be molecules, and N11 nearly so.
    """
    smiles = text.partition(" ")[0]
    return len(re.findall(_ATOM, smiles)) > 2 and not re.fullmatch(r"[A-Za-z]+[-.0-9]*", smiles)


def are_smiles(cells: list[str]) -> bool:
    """Tell whether nearly all filled cells are SMILES, and are unlikely to be mere words."""
    if not any(map(is_smiles, cells[:3])):
        return False
    found = list(filter(is_smiles, cells))
    are_long = len({text for text in found if len(text) > 3 and text.isalpha()}) == len(cells) > 1
    return are_long or (len(found) >= 0.9 * sum(map(bool, cells)) and any(map(_is_no_word, found)))
