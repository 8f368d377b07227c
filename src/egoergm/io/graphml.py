"""GraphML is written here as a stream, so that a million actors need no more memory."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.sax.saxutils import XMLGenerator

import pandas as pd

from egoergm.io.paths import whole_file
from egoergm.io.tables.cells import as_text
from egoergm.io.text import printable

NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
TYPES = {"i": "long", "f": "double"}


def _element(xml: Any, name: str, attributes: dict[str, Any], data: Iterable[Any] = ()) -> None:
    xml.startElement(name, {key: printable(as_text(value)) for key, value in attributes.items()})
    for at, value in enumerate(data):
        if text := printable(as_text(value)):
            xml.startElement("data", {"key": "layer" if name == "edge" else f"a{at}"})
            xml.characters(text)
            xml.endElement("data")
    xml.endElement(name)
    xml.ignorableWhitespace("\n")


def write_graphml(path: str | Path, actors: pd.DataFrame, ties: pd.DataFrame) -> None:
    columns = actors.drop(columns="id")
    with whole_file(path) as draft, draft.open("w", encoding="utf-8") as file:
        xml: Any = XMLGenerator(file, "utf-8", short_empty_elements=True)
        xml.startDocument()
        xml.startElement("graphml", {"xmlns": NAMESPACE})
        for at, (name, column) in enumerate(columns.items()):
            described = {"attr.name": name, "attr.type": TYPES.get(column.dtype.kind, "string")}
            _element(xml, "key", {"id": f"a{at}", "for": "node", **described})
        if "layer" in ties:
            described = {"attr.name": "layer", "attr.type": "string"}
            _element(xml, "key", {"id": "layer", "for": "edge", **described})
        xml.startElement("graph", {"edgedefault": "undirected"})
        for name, *values in actors[["id", *columns]].itertuples(index=False):
            _element(xml, "node", {"id": name}, values)
        for *layer, source, target in ties.itertuples(index=False):
            _element(xml, "edge", {"source": source, "target": target}, layer)
        xml.endElement("graph")
        xml.endElement("graphml")
