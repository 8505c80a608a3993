"""Loading a pair into `LiveEdges`, with nothing mapped. `live_edges.py` defines the words."""

from ...compiled.decorators import inlined
from ...compiled.simd import count_ones, get_item, set_item, trailing_zeros
from .graphs import INCOMING, NO_LOOP, EditGraph
from .live_edges import (
    BITS_IN_DEFICIT,
    BITS_IN_SURPLUS,
    FEATURES,
    FIELD,
    LIVE,
    LOWEST_BITS,
    MOST_CODES,
    MOST_EDGES,
    PARTNER,
    SLOTS,
    SURPLUS_OF_BIT,
    SURPLUS_OF_LABEL,
    LiveEdges,
    cell_of,
    features_of,
    live_links,
    worth,
)
from .pairs import UNMAPPED, Pair


@inlined
def _add_link(state: LiveEdges, node: int, code: int) -> int:
    """Returns the new link, or -1 if there are too many codes."""
    n_codes = state.codes[MOST_CODES]
    field = 0
    while field < n_codes and get_item(state.codes, field) != code:
        field += 1
    if field == MOST_CODES:
        return -1
    set_item(state.codes, field, code)
    state.codes[MOST_CODES] = max(n_codes, field + 1)

    fields = (FIELD << MOST_EDGES * (code & INCOMING)) | (FIELD << MOST_EDGES * (2 + field))
    features = features_of(state, node)
    links = live_links(state, node)
    link = SLOTS * node + count_ones(links)
    set_item(state.fields, link, fields)
    set_item(state.cells, cell_of(node, LIVE), 2 * links + 1)
    counts = ((features & fields) << 1) | (fields & LOWEST_BITS)
    set_item(state.cells, cell_of(node, FEATURES), features | counts)
    return link


@inlined
def _add_graph(state: LiveEdges, graph: EditGraph, first: int, flip: int) -> bool:
    """Number its nodes from `first`. Returns whether it suits."""
    for node in range(len(graph.labels)):
        if graph.loops[node] != NO_LOOP or graph.indptr[node + 1] - graph.indptr[node] > MOST_EDGES:
            return False
    for node in range(len(graph.labels)):
        for entry in range(graph.indptr[node], graph.indptr[node + 1]):
            neighbor = get_item(graph.neighbors, entry)
            if neighbor < node:
                continue
            code = get_item(graph.codes, entry)
            link = _add_link(state, first + node, code)
            far = _add_link(state, first + neighbor, code ^ flip)
            if link < 0 or far < 0:
                return False
            set_item(state.far_link, link, far)
            set_item(state.far_link, far, link)
    return True


@inlined
def _fill_pool(state: LiveEdges, pair: Pair) -> int:
    """Returns the most halves that it can save."""
    saving = state.weights.any_node * pair.n_small
    for node in range(pair.n_small + pair.n_large):
        is_small = node < pair.n_small
        label = pair.small.labels[node] if is_small else pair.large.labels[node - pair.n_small]
        if state.first_with_label[label] == UNMAPPED:
            state.first_with_label[label] = node
        cell = cell_of(state.first_with_label[label], SURPLUS_OF_LABEL)
        state.label_cell[node] = cell
        state.cells[cell_of(node, PARTNER)] = UNMAPPED

        # The smaller graph comes first, so the larger finds a counterpart while there is a surplus.
        step = 1 if is_small else -1
        saving += state.weights.equal_node * int(not is_small and state.cells[cell] > 0)
        state.cells[cell] += step
        bits = features_of(state, node)
        matched = 0
        while bits:
            bit = trailing_zeros(bits)
            bits &= bits - 1
            surplus = get_item(state.cells, SURPLUS_OF_BIT + bit)
            matched |= int(surplus > 0) << bit
            set_item(state.cells, SURPLUS_OF_BIT + bit, surplus + step)
        saving += 0 if is_small else worth(state, matched)

    for labels in (pair.small.labels, pair.large.labels):
        for label in labels:
            state.first_with_label[label] = UNMAPPED
    in_surplus = 0
    in_deficit = 0
    for bit in range(MOST_EDGES * (2 + state.codes[MOST_CODES])):
        in_surplus |= int(get_item(state.cells, SURPLUS_OF_BIT + bit) > 0) << bit
        in_deficit |= int(get_item(state.cells, SURPLUS_OF_BIT + bit) < 0) << bit
    state.cells[BITS_IN_SURPLUS] = in_surplus
    state.cells[BITS_IN_DEFICIT] = in_deficit
    return saving


@inlined
def start_with(state: LiveEdges, pair: Pair) -> int:
    """Begin with nothing mapped. Returns the most halves to be saved, or -1 if it does not suit."""
    for cell in range(cell_of(pair.n_small + pair.n_large, 0)):
        state.cells[cell] = 0
    state.trail[0] = 1
    state.codes[MOST_CODES] = 0
    suits = _add_graph(state, pair.small, 0, pair.flip)
    if not (suits and _add_graph(state, pair.large, pair.n_small, pair.flip)):
        return -1
    return _fill_pool(state, pair)
