"""A monitor's state as bytes, and as a file. `docs/events.md` describes the format."""

import io
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.errors import (
    GraphsimError,
    InputError,
    damaged_unless,
    file_error,
    reporting_damage,
)
from ...core.types import FilePath
from ...runtime.files import atomic_write, discard_stale_scratch
from ...runtime.locking import in_turn_for
from .detector import WATCHED, Detector
from .history import PERIOD, History
from .ledger import Ledger
from .seen import SNAPSHOT, Seen
from .usual import N_NODE_SUMS, LastPeriod, Usual
from .watch import Watch

_FORMAT = "graphsim-gpu monitor"
_VERSION = 1
_PATIENCE_SECONDS = 60.0
_USUAL_NUMBERS = ("unit", "typical_volume", "typical_edges")
_LAST_NUMBERS = ("total_before", "typical_edges", "unfamiliarity", "variance")
_SIGNS_OF_DAMAGE = (
    ValueError,
    KeyError,
    TypeError,
    EOFError,
    OSError,
    RuntimeError,
    zipfile.BadZipFile,
)

Arrays = Mapping[str, np.ndarray]


@dataclass(eq=False)
class State:
    """All that a monitor remembers."""

    watch: Watch
    seen: Seen


def _optional(value: int | None) -> np.ndarray:
    return np.array([] if value is None else [value], np.int64)


def to_bytes(state: State) -> bytes:
    detector = state.watch.detector
    usual = detector.usual
    arrays = {
        "format": np.array(_FORMAT),
        "version": np.array(_VERSION),
        "false_alarms": np.array(detector.false_alarms),
        "n_periods": np.array(detector.n_periods),
        "directed": _optional(state.watch.directed),
        "last_time": _optional(state.watch.last_time),
        "seen": state.seen.snapshots,
        "history": detector.history.periods,
        "watched": detector.watched,
        "weights": usual.weights,
        "totals": usual.totals,
        "usual": np.array([getattr(usual, name) for name in _USUAL_NUMBERS]),
        "last": np.array([getattr(usual.last, name) for name in _LAST_NUMBERS]),
    }
    ledgers = {"node": usual.nodes, "edge": usual.edges, "last": usual.last.additions}
    for name, ledger in ledgers.items():
        arrays[f"{name}_keys"], arrays[f"{name}_sums"] = ledger.contents()
    stream = io.BytesIO()
    np.savez(stream, **arrays)  # type: ignore[arg-type]
    return stream.getvalue()


def _reals(arrays: Arrays, name: str, *shape: int) -> np.ndarray:
    values = arrays[name]
    damaged_unless(values.dtype == np.float64 and values.shape == shape, f"{name} is misshapen")
    damaged_unless(np.isfinite(values).all(), f"{name} is not finite")
    return values


def _records(arrays: Arrays, name: str, dtype: np.dtype) -> np.ndarray:
    records = arrays[name]
    damaged_unless(records.dtype == dtype and records.ndim == 1, f"{name} is misshapen")
    return records


def _ledger(arrays: Arrays, name: str, n_sums: int) -> Ledger:
    keys = _records(arrays, f"{name}_keys", np.dtype(np.uint64))
    damaged_unless(np.all(keys[1:] >= keys[:-1]), f"{name}_keys are out of order")
    return Ledger(keys, _reals(arrays, f"{name}_sums", n_sums, len(keys)))


def _state_of(arrays: Arrays) -> State:
    last = LastPeriod(_ledger(arrays, "last", 1), *_reals(arrays, "last", 4).tolist())
    unit, typical_volume, typical_edges = _reals(arrays, "usual", 3).tolist()
    usual = Usual(
        unit,
        typical_volume,
        typical_edges,
        _reals(arrays, "weights", 2),
        _reals(arrays, "totals", 2),
        _ledger(arrays, "node", N_NODE_SUMS),
        _ledger(arrays, "edge", 2),
        last,
    )
    false_alarms = float(arrays["false_alarms"])
    damaged_unless(0 < false_alarms < 1, "false_alarms is no share")
    history = History(_records(arrays, "history", PERIOD))
    watched = _records(arrays, "watched", WATCHED)
    detector = Detector(false_alarms, int(arrays["n_periods"]), usual, history, watched)
    directed = next(map(bool, arrays["directed"]), None)
    last_time = next(map(int, arrays["last_time"]), None)
    return State(Watch(detector, directed, last_time), Seen(_records(arrays, "seen", SNAPSHOT)))


def from_bytes(data: bytes, label: str) -> State:
    """Restore a state, which messages call `label`. The archive's checksums show any damage."""
    with reporting_damage(f"{label} is no monitor's state, or", *_SIGNS_OF_DAMAGE):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            arrays = {
                name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)))
                for name in archive.namelist()
            }
        damaged_unless(str(arrays["format"]) == _FORMAT, "it is of another format")
        if int(arrays["version"]) > _VERSION:
            raise InputError(f"{label} was written by a newer graphsim-gpu; upgrade to open it")
        return _state_of(arrays)


def read_state(path: FilePath) -> State:
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise file_error(path, error) from None
    return from_bytes(data, os.fsdecode(path))


@contextmanager
def holding(path: FilePath) -> Iterator[None]:
    """Keep other writers away from a state's file. If one is at work, wait for a minute."""
    with ExitStack() as stack:
        try:
            stack.enter_context(in_turn_for(Path(os.path.realpath(path)), _PATIENCE_SECONDS))
        except GraphsimError:
            raise
        except OSError as error:
            raise file_error(path, error, "write") from None
        yield


def write_state(path: FilePath, state: State) -> None:
    """Replace a state's file, which the caller is `holding`."""
    discard_stale_scratch(path)
    with atomic_write(path) as scratch:
        scratch.write_bytes(to_bytes(state))
