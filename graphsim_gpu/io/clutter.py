"""Files that archivers and authors put beside the data, as far as their names tell."""

import re
from collections.abc import Iterable

_NOTES = re.compile(
    r"(.*[-_. ])?read_?me([-_. ].*)?|readme.*"
    r"|(licen[sc]e|copying)([-_](mit|apache|bsd|l?gpl|cc).*)?(\.(txt|html?))?"
    r"|(changelog|notice|notes?|manifest|md5sums?|sha[0-9]*sums?|checksums?)(\.txt)?"
    r"|thumbs\.db|desktop\.ini"
)
_NEVER_GRAPHS = re.compile(
    r".*\.(md|rst|pdf|docx?|pptx?|rtf|bib|cff|tex|png|jpe?g|gif|svg|tiff?|eps"
    r"|py|pyc|r|m|sh|ipynb|md5|sha[0-9]+|ya?ml|toml|npy\.partial(\.tmp)?)"
)
_KONECT_COMPANIONS = ("meta.", "ent.", "rel.")


def _base(name: str) -> str:
    return name.rpartition("/")[2].lower()


def is_clutter(name: str) -> bool:
    """Tell whether a file's name is that of clutter. It may have folders before it."""
    base = _base(name)
    if "__MACOSX" in name or not base or base.startswith((".", "~$")):
        return True
    # In KONECT's out.NAME, what looks like a suffix is the network's name.
    return not base.startswith("out.") and bool(
        _NOTES.fullmatch(base) or _NEVER_GRAPHS.fullmatch(base)
    )


def without_clutter(names: Iterable[str]) -> list[str]:
    """Return the other names, in order. KONECT's out.NAME makes clutter of what describes it."""
    kept = sorted(name for name in names if not is_clutter(name))
    if any(_base(name).startswith("out.") for name in kept):
        return [name for name in kept if not _base(name).startswith(_KONECT_COMPANIONS)]
    return kept
