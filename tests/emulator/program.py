"""Builds a kernel source under a sanitizer, and launches its kernels in that program."""

import hashlib
import os
import shutil
import struct
import subprocess
import tempfile
import threading
import weakref
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

HERE = Path(__file__).parent
_folder = tempfile.TemporaryDirectory(prefix="graphsim-emulator-")


class KernelError(AssertionError):
    """The program died; the message holds the sanitizer's report."""


class BuildError(KernelError):
    """The source does not compile."""


class Before(NamedTuple):
    """A pointer that lies some bytes before an array."""

    array: np.ndarray
    n_bytes: int


def _built(*options, text):
    """The file that g++ makes of this text. `EMULATOR_CACHE` names a folder for runs to share."""
    headers = [path.read_text() for path in sorted(HERE.glob("*.h"))]
    name = hashlib.sha256(repr((options, text, headers)).encode()).hexdigest()[:32]
    path = Path(os.environ.get("EMULATOR_CACHE", _folder.name), name)
    if not path.exists():
        scratch = Path(tempfile.mkdtemp(dir=path.parent), name)
        command = ["g++", "-std=c++17", "-O1", "-g1", "-fno-strict-aliasing", f"-I{HERE}", *options]
        done = subprocess.run(
            [*command, "-xc++", "-", "-o", scratch], input=text, capture_output=True, text=True
        )
        if done.returncode:
            raise BuildError(done.stderr)
        scratch.replace(path)
    return path


@cache
def _runtime():
    return _built("-O2", "-c", text=(HERE / "runtime.cpp").read_text())


def _stop(process, report):
    with process, report:
        process.kill()


class Program:
    def __init__(self, code, expressions, sanitizer):
        added = "".join(f'emulator::add<{e}>("{e}", {e}),\n' for e in expressions)
        # In an anonymous namespace, shared memory gets AddressSanitizer's red zones.
        text = f'#include "cuda_on_cpu.h"\nnamespace {{\n{code}\nbool added[] = {{{added}}};\n}}'
        checks = [] if sanitizer == "none" else [f"-fsanitize={sanitizer}"]
        path = _built(*checks, _runtime(), text=text)
        self._lock, self._report = threading.Lock(), tempfile.TemporaryFile("w+")  # noqa: SIM115
        options = {"ASAN_OPTIONS": "detect_leaks=0", "TSAN_OPTIONS": "halt_on_error=1"}
        # Older sanitizers cannot place their shadow memory under wide address randomisation.
        fixed = ["setarch", "-R"] if _can_fix_addresses() else []
        self._process = subprocess.Popen(
            [*fixed, path],
            -1,
            None,
            subprocess.PIPE,
            subprocess.PIPE,
            self._report,
            env=os.environ | options,
        )
        weakref.finalize(self, _stop, self._process, self._report)
        self.signatures = {}
        while (line := self._process.stdout.readline().decode()) != "\n":
            name, _, signature = (line or self._fail()).partition(":")
            self.signatures[name] = signature.split()

    def _fail(self):
        self._process.wait()
        self._report.seek(0)
        raise KernelError(self._report.read()[:4000] or f"status {self._process.returncode}")

    def launch(self, name, blocks, arguments, backward=False):
        """Arguments are NumPy arrays for pointers, and NumPy scalars for values and null."""
        signature = self.signatures[name]
        request = [
            struct.pack("4q", list(self.signatures).index(name), blocks, backward, len(signature))
        ]
        arrays, written = [], []
        for at, (value, word) in enumerate(zip(arguments, signature, strict=True)):
            if word[0] != "v" and type(value) is np.uintp and value == 0:
                request.append(struct.pack("3q", -1, 0, 0))
                continue
            value, shift = value if isinstance(value, Before) else (value, 0)
            kind = np.generic if word[0] == "v" else np.ndarray
            if (
                not isinstance(value, kind)
                or value.dtype != word[1:]
                or not value.flags.c_contiguous
            ):
                raise TypeError(
                    f"argument {at} of {name} must be a contiguous {kind.__name__} {word}"
                )
            request += [struct.pack("3q", value.nbytes, word[0] == "w", shift), value.tobytes()]
            arrays += [(value, word[0])] * (word[0] != "v")
            written += [value] * (word[0] == "w")
        for (a, first), (b, second) in combinations(arrays, 2):
            assert "w" not in (first, second) or not np.may_share_memory(a, b), f"{name}: aliasing"
        with self._lock:
            self._process.stdin.write(b"".join(request))
            self._process.stdin.flush()
            reply = self._process.stdout.read(sum(array.nbytes for array in written) + 1)
        if len(reply) <= sum(array.nbytes for array in written):
            self._fail()
        offset = 0
        for array in written:
            array.reshape(-1)[:] = np.frombuffer(reply, array.dtype, array.size, offset)
            offset += array.nbytes


@cache
def _can_fix_addresses():
    return (
        shutil.which("setarch")
        and not subprocess.run(["setarch", "-R", "true"], capture_output=True).returncode
    )


@cache
def why_unavailable(sanitizer):
    if not shutil.which("g++"):
        return "the warp emulator needs g++"
    try:
        Program("template <class T> void kernel(T) {}", ["kernel<int>"], sanitizer)
    except KernelError as error:
        return f"g++ cannot build and run with -fsanitize={sanitizer}: {str(error)[:300]}"
    return None
