"""XML as a tree without namespaces. No DTD is fetched, and no entity is expanded."""

from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ...runtime.memory import require_memory
from ..source import Source

MAX_DEPTH = 200
_TREE_GROWTH = 20
"""As elements, a document takes about this many times its size in the file."""


def _drop_namespaces(root: Element, source: Source) -> None:
    """Drop the namespaces level by level, which also finds a document that nests too deep."""
    level = [root]
    for _ in range(MAX_DEPTH):
        for element in level:
            if ":" in element.tag:
                element.tag = element.tag.rpartition(":")[2]
        level = [child for element in level if len(element) for child in element]
        if not level:
            return
    raise source.error(f"elements nest over {MAX_DEPTH} deep")


def parse(source: Source, root_tag: str) -> Element:
    """Parse a document. Its root must have this tag, and hold at least one `<graph>`."""
    require_memory(_TREE_GROWTH * len(source.utf8), f"parsing {source.label}", "convert it to CSV")
    parser = expat.ParserCreate("utf-8")
    builder = TreeBuilder()

    def refuse_entity(name: str, *details: object) -> None:
        raise source.error(
            f"the XML entity {name} is not expanded, for safety; write its text out",
            parser.CurrentLineNumber,
        )

    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse_entity
    parser.SkippedEntityHandler = refuse_entity
    parser.buffer_text = True
    parser.specified_attributes = True  # Defaults from a DTD could multiply as entities do.
    try:
        parser.Parse(source.utf8.lstrip(), True)
    except expat.ExpatError as error:
        reason = f"the XML is cut short or malformed ({expat.ErrorString(error.code)})"
        raise source.error(reason, error.lineno) from None

    root = builder.close()
    _drop_namespaces(root, source)
    if root.tag != root_tag:
        raise source.error(f"expected the element <{root_tag}>, but found <{root.tag}>")
    if root.find("graph") is None:
        raise source.error("it has no <graph> element")
    return root


def text_of(element: Element) -> str:
    """Return all the text inside an element, however deep."""
    return "".join(element.itertext()).strip() if len(element) else (element.text or "").strip()
