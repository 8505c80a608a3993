"""The faults. Each replaces one piece of text in one file."""

from typing import NamedTuple

BACKEND = "graphsim_gpu/backends/cupy_backend/"


class Fault(NamedTuple):
    name: str
    path: str
    old: str
    new: str


def in_file(path, *faults):
    return [Fault(name, path, old, new) for name, old, new in faults]


# `graphsim doctor` must catch these, with no sanitizer to help it.
CHANGE_AN_ANSWER = [
    *in_file(
        "kernels/teams.cuh",
        ("a warp's reduction stops early", "distance = WARP / 2;", "distance = WARP / 4;"),
        ("a block's reduction skips a warp", "int warp = 1;", "int warp = 2;"),
        ("the grid's stride is one block", "int64(gridDim.x) * BLOCK / size", "BLOCK / size"),
        ("a cell never wraps to the next row", "            ++row;\n", ""),
        (
            "bisection misses a segment's first item",
            "offsets[middle] <= item",
            "offsets[middle] < item",
        ),
    ),
    *in_file(
        "kernels/sweep.cu",
        (
            "the index product has 32 bits",
            "int64(indices[entry]) * width",
            "indices[entry] * width",
        ),
        ("weights are ignored", "weights ? weights[entry] * value : value", "value"),
        ("the first sweep ignores weights", "weights ? weights[entry] : Total(1)", "Total(1)"),
        ("a row of 256 entries is lost", "end - begin <= SEGMENT", "end - begin < SEGMENT"),
        ("a hub's last segment is lost", "segment < last_segment", "segment + 1 < last_segment"),
        ("the first guess stays in the term", "Total(seeds[row] - 1)", "Total(seeds[row])"),
        ("the largest move is the last", "Largest()(largest, squared_move)", "squared_move"),
    ),
    *in_file(
        "kernels/distance.cu",
        (
            "the fold keeps each thread's last part",
            "combine(value, row[position])",
            "row[position]",
        ),
        (
            "the fold reduces one warp",
            "BlockTeam::reduce(value, combine)",
            "WarpTeam::reduce(value, combine)",
        ),
        ("the fold adds up maxima", "int(blockIdx.x) < n_maxima", "int(blockIdx.x) + 1 < n_maxima"),
        ("row weights go by column", "row_weights[cell.row]", "row_weights[cell.column]"),
        ("dots keep a thread's last row", "sum += a[row", "sum = a[row"),
    ),
    *in_file(
        "kernels/overlap.cu",
        (
            "a slice's offset counts warps",
            "slice * BLOCK + threadIdx.x",
            "slice * WARP + threadIdx.x",
        ),
        ("the larger count is shared", "count < theirs ?", "count > theirs ?"),
        (
            "every launch starts at the first entry",
            "first_entry + task / n_slices",
            "task / n_slices",
        ),
        (
            "sums are not atomic",
            "atomicAdd(row + items[holder], count < theirs ? count : theirs)",
            "row[items[holder]] += count < theirs ? count : theirs",
        ),
    ),
    *in_file(
        "kernels/ranking.cu",
        ("tied values are skipped", "column > previous.key", "false"),
        (
            "a thread keeps its last candidate",
            "First()(best, Ranked<double>{value, column})",
            "Ranked<double>{value, column}",
        ),
    ),
    *in_file(
        "kernels/paths.cuh",
        (
            "all blocks share one scratch area",
            "first_task(Team::size) * capacity",
            "threadIdx.x / Team::size * capacity",
        ),
        (
            "a block's warps share their columns",
            "{reals[warp], indices[warp],",
            "{reals[0], indices[warp],",
        ),
        ("prices never move", "state.distance(column) - end.value", "0"),
        ("a search forgets how far it came", "base = nearest.value - (", "base = -("),
    ),
    *in_file(
        "kernels/assign.cu",
        ("a total keeps the solver's sign", "is_solved ? sign * total", "is_solved ? total"),
        (
            "a tall problem's pairs are swapped",
            "own_columns[column] = row;",
            "own_columns[row] = column;",
        ),
        (
            "NaN passes for a cost",
            "has_bad_entry ? infinity<Real>() : solve",
            "false ? infinity<Real>() : solve",
        ),
    ),
    *in_file(
        "kernels/matching.cu",
        ("a graph with itself is not mirrored", "is_symmetric && u != v", "false"),
        ("the diagonal is counted twice", "is_symmetric && u != v", "is_symmetric"),
        ("every run starts at the first partner", "first_partners[run] + pair", "pair"),
        ("every launch starts at the first pair", "first_pair + first_task", "first_task"),
        ("one row's best is its last", "Largest()(largest, -cost(0, column))", "-cost(0, column)"),
        ("damping is ignored", "(1 - damping) * (1 -", "(1 -"),
        (
            "the last change is reported",
            "Largest()(largest, fabs(double(score - scores[cell])))",
            "fabs(double(score - scores[cell]))",
        ),
    ),
    *in_file(
        BACKEND + "sweeps.py",
        (
            "columns wrap around in a byte",
            'minimum(columns.view("uint32"), _NO_COLUMN)',
            "minimum(columns, columns)",
        ),
    ),
    *in_file(
        BACKEND + "assignment.py",
        ("every launch solves the first problems", "table[start:stop]", "table[: stop - start]"),
        ("the CPU's answers go to the first rows", "problems.row_offsets()[chosen]", "0 * chosen"),
        ("maximize is ignored", "sign=-1 if maximize else 1", "sign=1"),
    ),
    *in_file(
        BACKEND + "matching.py",
        ("the sums start unzeroed", "        out.fill(0)\n", ""),
        ("hubs are not mirrored", "if self._is_symmetric:", "if False:"),
    ),
]

# On a card these go wrong only now and then. ThreadSanitizer must catch them.
RACES = [
    *in_file(
        "kernels/teams.cuh", ("a reduction does not wait", "__syncthreads();  // The next", "//")
    ),
    *in_file(
        "kernels/paths.cuh",
        ("owners change under a search", "Team::sync();  // All have read", "//"),
        ("threads share their prices", "{reals + thread, indices", "{reals, indices"),
    ),
]

# `tests/backends/test_cupy.py` must catch these.
OTHERS = [
    *in_file(
        BACKEND + "card.py",
        ("no error is the card's", "return tuple(errors)", "return ()"),
        ("the pool's limit has the wrong sign", "get_limit() - pool", "get_limit() + pool"),
        (
            "RMM's pool hides what is free",
            "get_allocator() != pool.malloc",
            "get_allocator() is None",
        ),
        ("our pool is never released", ".free_all_blocks()", ""),
        ("an old card is accepted", "architecture < oldest", "architecture < 0"),
    ),
    *in_file(
        BACKEND + "__init__.py",
        (
            "release_memory does nothing",
            "def release_memory(self) -> None:\n",
            "def release_memory(self) -> None:\n        return\n",
        ),
        ("a torch user loses the pool", "if card.is_shared_with_torch():", "if False:"),
        ("cuda means card 0", "cuda:{cupy.cuda.Device().id}", "cuda:0"),
        (
            "the bounds come back whole",
            "def smallest(self, values: Array, count: int) -> Ranking:\n",
            "def smallest(self, values: Array, count: int) -> Ranking:\n        values.get()\n",
        ),
    ),
    *in_file(
        BACKEND + "assignment.py",
        (
            "a large problem stays on one block",
            "is_too_long | (is_large & cpu_is_faster)",
            "is_too_long",
        ),
    ),
    *in_file(
        BACKEND + "teams.py",
        ("one launch takes all", "launch_seconds * at_once", "launch_seconds * 1e9"),
    ),
    *in_file(
        "graphsim_gpu/core/devices.py",
        ("DLPack is called by a wrong name", "xp.from_dlpack(", "xp.from_dl_pack("),
        ("bfloat16 is exported as it is", "array = array.float()", "pass"),
    ),
    *in_file(
        "graphsim_gpu/core/sparse.py",
        ("rows are summed by atomics", "if not self.device.is_cpu:", "if False:"),
    ),
]
