"""Names, weights and relations in the formats that have attributes or sections."""

import json

import igraph
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphsim_gpu as gs

from ..graphs import edges_of, small_graphs


@pytest.mark.parametrize("format", ["graphml", "gml"])
def test_names_that_igraph_writes_beside_its_ids(format, tmp_path):
    edges = [("ann", "bob"), ("bob", "cy"), ("bob", "dee"), ("cy", "dee")]
    paths = [tmp_path / "a", tmp_path / "b"]
    for path, order in zip(paths, (edges, edges[::-1])):
        igraph.Graph.TupleList(order).write(str(path), format)
    with pytest.warns(gs.GraphsimWarning, match="node_name='name'"):
        by_id = gs.read_graph(paths[0])
    assert by_id.nodes == gs.read_graph(paths[0], node_name="id").nodes
    assert gs.deltacon(*(gs.read_graph(path, node_name="name") for path in paths)).distance == 0


def gml(*attributes):
    edges = "".join(
        f"edge [ source 0 target {at} {text} ]" for at, text in enumerate(attributes, 1)
    )
    return (
        f'Creator "x"\ninfo [ a 1 ]\ngraph [\nnode [ id 0 ] node [ id 1 ] node [ id 2 ] {edges} ]'
    )


def test_weights_under_other_names(write):
    assert edges_of(gs.read_graph(write(gml("value 5", "value 2")))) == {(0, 1): 5, (0, 2): 2}
    assert edges_of(gs.read_graph(write(gml('value "x"', 'value "y"')))) == {(0, 1): 1, (0, 2): 1}
    for name in ("capacity 5", "value -1", "value nan"):
        with pytest.warns(gs.GraphsimWarning, match="read without weights"):
            gs.read_graph(write(gml(name)))


def gexf(*edges):
    weight = '<attributes class="edge"><attribute id="weight" title="Weight"/></attributes>'
    nodes = '<nodes><node id="a"/><node id="b"/><node id="c"/></nodes>'
    return f"<gexf><graph>{weight}{nodes}<edges>{''.join(edges)}</edges></graph></gexf>"


def test_dynamic_weights_in_gexf(write):
    def edge(*values):
        spells = "".join(f'<attvalue for="weight" value="{value}"/>' for value in values)
        return f'<edge source="a" target="b" weight="1"><attvalues>{spells}</attvalues></edge>'

    static = '<edge source="b" target="c" weight="2"/>'
    assert edges_of(gs.read_graph(write(gexf(edge(5), static)))) == {("a", "b"): 5, ("b", "c"): 2}
    with pytest.warns(gs.GraphsimWarning, match="change over time"):
        assert edges_of(gs.read_graph(write(gexf(edge(5, 3))))) == {("a", "b"): 3}


def test_each_nested_graph_has_its_own_direction(write):
    inner = '<graph edgedefault="directed"><node id="x"/><edge source="x" target="g"/></graph>'
    outer = f'<node id="a"/><node id="g">{inner}</node><edge source="a" target="x"/>'
    graph = gs.read_graph(
        write(f'<graphml><graph edgedefault="undirected">{outer}</graph></graphml>')
    )
    assert set(edges_of(graph)) == {("x", "g"), ("a", "x"), ("x", "a")}


VERTICES = '*Vertices 3\n1 "a" [1-5]\n2 "b"\n3 "c"\n'


@pytest.mark.parametrize(
    "content",
    [
        f"Friends, wave 1\n{VERTICES}*Edges\n1 2\n2 3\n",
        f"*Network x\n{VERTICES}*Edges\n1 2\n2 3\n*Partition p\n*Vertices 3\n1\n1\n2\n",
        f"{VERTICES}*Edges\n1 2 1 [1-3]\n2 3 [2-4]\n",
        "source\tinteraction\ttarget\na\tpp\tb\nb\tpp\tc\n",
    ],
)
def test_what_stands_around_a_network(content, write):
    assert edges_of(gs.read_graph(write(content, "g.sif"))) == {("a", "b"): 1, ("b", "c"): 1}


def test_relations_and_networks_of_pajek(write):
    path = write(f'{VERTICES}*Edges :1 "likes"\n1 2\n*Arcs :2 "hates"\n1 2\n2 3\n')
    with pytest.raises(gs.InputError, match="relations likes, hates join the same nodes"):
        gs.read_graph(path)
    likes = gs.read_graph(path, member="likes")
    assert (likes.directed, edges_of(likes)) == (False, {("a", "b"): 1})
    with pytest.warns(gs.GraphsimWarning, match="relations 1, 2 were merged"):
        assert gs.read_graph(write(f"{VERTICES}*Arcs\n1: 1 2 1\n2: 2 3 1\n")).n_edges == 2
    project = write(f"*Network old\n{VERTICES}*Edges\n1 2\n*Network new\n{VERTICES}*Edges\n1 3\n")
    assert gs.read_graphs(project).names == ["old", "new"]
    assert edges_of(gs.read_graph(project, member="new", node_name="id")) == {(1, 3): 1}


@given(small_graphs(weights=True), st.sampled_from(["links", "edges"]))
def test_node_link_json_of_networkx(write, graph, key):
    graph = nx.relabel_nodes(graph, {0: (1, "x"), 1: "one"})
    found = gs.read_graph(write(json.dumps(nx.node_link_data(graph, edges=key))))
    assert (found.nodes, found.directed) == (tuple(graph), graph.is_directed())
    assert edges_of(found) == edges_of(gs.as_graph(graph))


@pytest.mark.parametrize("ends", [(0, 1), ("x", "y")])
@pytest.mark.parametrize("key", ["name", "id"])
def test_node_link_json_of_d3(key, ends, write):
    nodes = [{key: name, "group": 1} for name in "xyz"]
    document = {"nodes": nodes, "links": [{"source": ends[0], "target": ends[1], "value": "3"}]}
    graph = gs.read_graph(write(json.dumps(document)), node_label="group")
    assert (graph.nodes, edges_of(graph)) == (tuple("xyz"), {("x", "y"): 3})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b"}]}', "ends at 'b'"),
        ('{"nodes": [{"id": 1}, {"id": 1}], "links": []}', "repeats 1"),
        ('{"nodes": [], "links": [{"source": 1}]}', "lacks an end"),
        ('{"nodes": [{"id": 1}', "cut short"),
        ('{"nodes": ' + "[" * 10**5, "nests too deep"),
    ],
    ids=range(5),
)
def test_bad_json(content, message, write):
    with pytest.raises(gs.InputError, match=message):
        gs.read_graph(write(content))


def labelled(graph, rename=int):
    graph = nx.relabel_nodes(graph.to_networkx(), rename)
    return dict(graph.nodes(data="label")), {
        frozenset(ends): label for *ends, label in graph.edges(data="label")
    }


def test_dialects_of_gspan(write):
    (with_degrees,) = gs.read_graphs(write("t 3 2\nv 0 5 1\nv 1 5 2\nv 2 7 1\ne 0 1\ne 1 2\n"))
    assert labelled(with_degrees)[0] == {0: 5, 1: 5, 2: 7}
    assert gs.read_graphs(write("# t 1\nv 0 1\nv 1 2\ne 0 1 1\n# t 2\nv 0 1\n")).names == ["1", "2"]
    with pytest.raises(gs.InputError, match="line 4: node 0 is listed twice"):
        gs.read_graphs(write("t # 0\r\n\r\nv 0 a\r\nv 0 b\r\n"))


WORDS = st.sampled_from(["C", "Cl", "é", "seven77", "eight888", "a rather long label", "x y"])


@given(
    st.lists(st.tuples(small_graphs(), st.data()), max_size=3),
    st.sampled_from(["{}", "1{}", "node-number-{}"]),
    st.sampled_from([" ", " \t "]),
)
def test_gspan_against_what_was_written(write, drawn, id_format, gap):
    lines = ["t # first"]
    expected = [({}, {})]
    for graph, data in drawn:
        graph = nx.relabel_nodes(nx.Graph(graph), id_format.format)
        nodes = {node: data.draw(WORDS) for node in graph}
        edges = {edge: data.draw(WORDS).replace(" ", "_") for edge in graph.edges}
        lines += ["t # g", *(f"v {node} {label}" for node, label in nodes.items()), "# a comment"]
        lines += [f" e {a} {b} {label} " for (a, b), label in edges.items()]
        expected.append((nodes, {frozenset(edge): label for edge, label in edges.items()}))
    graphs = gs.read_graphs(write("\n".join(lines).replace(" ", gap)))
    assert [labelled(graph, str) for graph in graphs] == expected


def test_a_link_to_a_missing_id_turns_no_ends_into_positions(write):
    links = [{"source": 1, "target": 2}, {"source": 3, "target": 4}]
    document = {"nodes": [{"id": number} for number in (1, 2, 3, 5, 6)], "links": links}
    with pytest.raises(gs.InputError, match="ends at '4', which is not among the nodes"):
        gs.read_graph(write(json.dumps(document)))


ARC = {"source": "a", "target": "b"}


@pytest.mark.parametrize(
    "document",
    [
        {"graph": {"nodes": {"a": {}, "b": {}}, "edges": [ARC | {"metadata": {"weight": 5}}]}},
        {"nodes": [{"key": "a"}, {"key": "b"}], "edges": [ARC | {"attributes": {"weight": 5}}]},
        nx.cytoscape_data(nx.DiGraph([("a", "b", {"weight": 5})])),
        nx.adjacency_data(nx.DiGraph([("a", "b", {"weight": 5})])),
    ],
)
def test_dialects_of_json_keep_direction_and_weights(document, write):
    graph = gs.read_graph(write(json.dumps(document)))
    assert (graph.directed, edges_of(graph)) == (True, {("a", "b"): 5})


@pytest.mark.parametrize("values", [[True, False, True], [1.0, 2.0, 1.0], [0.5, 1e-7, 0.5]])
def test_labels_keep_their_types(values, tmp_path):
    graph = nx.path_graph("abcd")
    nx.set_node_attributes(graph, dict(zip("abcd", [*values, values[0]])), "grade")
    nx.set_edge_attributes(graph, dict(zip(graph.edges, values)), "grade")
    options = {"node_label": "grade", "edge_label": "grade"}
    for writer in (nx.write_graphml_xml, nx.write_gexf, nx.write_gml):
        writer(graph, tmp_path / "g")
        pair = (gs.as_graph(given, **options) for given in (graph, tmp_path / "g"))
        assert gs.edit_distance(*pair).distance == 0
    nx.to_pandas_edgelist(graph).to_csv(tmp_path / "g")
    assert (
        list(labelled(gs.read_graph(tmp_path / "g", edge_label="grade"), str)[1].values()) == values
    )


@pytest.mark.parametrize("name", ["value", "Weight", "Edge Weight"])
def test_default_weights(name, write):
    nodes = '<node id="a"/><node id="b"/>'
    loop = '<edge source="b" target="b"/>'
    graphml = (
        f'<graphml><key id="w" for="edge" attr.name="{name}"><default>5</default></key><graph>'
        f'{nodes}<edge source="a" target="b"><data key="w">2</data></edge>{loop}</graph></graphml>'
    )
    gexf = (
        f'<gexf><graph><attributes class="edge"><attribute id="0" title="{name}"><default>5'
        f'</default></attribute></attributes>{nodes}<edge source="a" target="b"><attvalues>'
        f'<attvalue for="0" value="2"/></attvalues></edge>{loop}</graph></gexf>'
    )
    for content in (graphml, gexf):
        assert edges_of(gs.read_graph(write(content))) == {("a", "b"): 2, ("b", "b"): 5}
