"""XML as a tree without namespaces. No DTD is fetched, and no entity is expanded."""

from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ...runtime import memory
from ..source import Source

MAX_DEPTH = 200
_TREE_GROWTH = 20


def parse(source: Source, root_tag: str) -> Element:
    memory.require_memory(
        _TREE_GROWTH * len(source.utf8), f"parsing {source.label}", "convert it to CSV"
    )
    parser, builder, depth = expat.ParserCreate("utf-8"), TreeBuilder(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > MAX_DEPTH:
            raise source.error(f"elements nest over {MAX_DEPTH} deep", parser.CurrentLineNumber)
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse(name: str, *rest: Any) -> None:
        raise source.error(
            f"the XML entity {name} is not expanded, for safety; write its text out",
            parser.CurrentLineNumber,
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    parser.CharacterDataHandler, parser.buffer_text = builder.data, True
    parser.specified_attributes = True  # Defaults from a DTD could multiply as entities do.
    try:
        parser.Parse(source.utf8.lstrip(), True)
    except expat.ExpatError as error:
        reason = f"the XML is cut short or malformed ({expat.ErrorString(error.code)})"
        raise source.error(reason, error.lineno) from None
    if (root := builder.close()).tag != root_tag:
        raise source.error(f"expected the element <{root_tag}>, but found <{root.tag}>")
    if root.find("graph") is None:
        raise source.error("it has no <graph> element")
    return root


def text_of(element: Element) -> str:
    return "".join(element.itertext()).strip()
