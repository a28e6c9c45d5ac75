"""Editing XMP. Every function here raises ValueError if the packet is not XML."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_NOTE = "http://ns.adobe.com/xmp/note/"
_POINTER = "HasExtendedXMP"
_EMPTY = f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{RDF}"/></x:xmpmeta>'.encode()
_SYNTAX = (RDF, "adobe:ns:meta/", "http://www.w3.org/XML/1998/namespace", "http://www.w3.org/2000/xmlns/")


class Property(NamedTuple):
    """A property, a field of a structure or an item of a list. XMP may write one as an element or as an attribute."""

    node: Any

    @property
    def namespace(self) -> str:
        return str(self.node.namespaceURI or "")

    @property
    def name(self) -> str:
        return str(self.node.localName)

    @property
    def is_syntax(self) -> bool:
        """Whether it is RDF's own, as a list and its items are."""
        return self.namespace in _SYNTAX

    @property
    def text(self) -> str:
        return "".join(getattr(child, "data", "") for child in self.node.childNodes)

    def set_text(self, text: object) -> None:
        if self._is_attribute:
            self.node.value = str(text)
        else:
            self.node.childNodes[:] = [self.node.ownerDocument.createTextNode(str(text))]

    def remove(self) -> None:
        if self._is_attribute:
            self.node.ownerElement.removeAttributeNode(self.node)
        else:
            self.node.parentNode.removeChild(self.node)

    def children(self) -> list["Property"]:
        if self._is_attribute:
            return []
        elements = (child for child in self.node.childNodes if child.nodeType == child.ELEMENT_NODE)
        return list(map(Property, (*self.node.attributes.values(), *elements)))

    def fields(self) -> dict[str, "Property"]:
        """Those of a structure, by name. They may be wrapped in an rdf:Description."""
        own = self.children()
        wrapped = [
            field for child in own if child.is_syntax and child.name == "Description" for field in child.children()
        ]
        return {child.name: child for child in (*own, *wrapped) if not child.is_syntax}

    def items(self) -> list["Property"]:
        """Those of a list."""
        return [item for child in self.children() for item in child.children() if item.name == "li"]

    @property
    def _is_attribute(self) -> bool:
        return bool(self.node.nodeType == self.node.ATTRIBUTE_NODE)


def edited(packet: bytes, keep: Callable[[Property], bool]) -> bytes:
    """`keep` sees each property, and may change it. If nothing changes, the packet stays the same byte for byte."""
    document = _parsed(packet)
    before, waiting = _serialised(document), Property(document.documentElement).children()[::-1]
    while waiting:
        if keep(each := waiting.pop()):
            waiting += each.children()[::-1]
        else:
            each.remove()
    after = _serialised(document)
    return packet if after == before else after


def merged(packet: bytes, other: bytes) -> bytes:
    """One packet with the properties of both, such as a JPEG's standard and extended XMP."""
    document = _parsed(edited(packet, lambda each: each.name != _POINTER))
    for root in document.getElementsByTagNameNS(RDF, "RDF")[:1]:
        for description in _descriptions(_parsed(other)):
            root.appendChild(document.importNode(_self_contained(description), deep=True))
    return _serialised(document)


def split(packet: bytes, limit: int) -> tuple[bytes, bytes, bytes]:
    """JPEG's standard packet of at most `limit` bytes, its extended packet, and the digest by which they are linked.

    Most readers see only the standard packet, so the largest properties leave it first.
    """
    from hashlib import md5

    standard, extended = _parsed(packet), _parsed(_EMPTY)
    descriptions = list(map(_self_contained, _descriptions(standard)))
    sizes = {
        each: len(each.node.toxml().encode() if each.node.attributes is not None else each.text.encode())
        for description in descriptions
        for each in Property(description).children()
        if not each.is_syntax
    }
    pointer_bytes = 256
    excess, copies = len(_serialised(standard)) + pointer_bytes - limit, dict[Any, Any]()
    for each in sorted(sizes, key=sizes.__getitem__, reverse=True):
        if excess <= 0:
            break
        owner = each.node.parentNode or each.node.ownerElement
        if owner not in copies:
            copies[owner] = extended.documentElement.firstChild.appendChild(_bare_copy(owner, extended))
        if each.node.attributes is None:
            copies[owner].setAttributeNS(each.namespace, each.node.name, each.text)
        else:
            copies[owner].appendChild(extended.importNode(each.node, deep=True))
        each.remove()
        excess -= sizes[each]
    if not copies:  # Only its padding made it too long.
        return _serialised(standard), b"", b""
    digest = md5(_serialised(extended), usedforsecurity=False).hexdigest().upper()
    descriptions[0].setAttribute("xmlns:xmpNote", _NOTE)
    descriptions[0].setAttribute(f"xmpNote:{_POINTER}", digest)
    return _serialised(standard), _serialised(extended), digest.encode()


def _descriptions(document: Any) -> Iterator[Any]:
    for root in document.getElementsByTagNameNS(RDF, "RDF")[:1]:
        yield from (child for child in root.childNodes if child.nodeType == child.ELEMENT_NODE)


def _self_contained(element: Any) -> Any:
    """`element`, with the namespaces that its ancestors declare, so that it can be moved."""
    ancestor = element
    while (ancestor := ancestor.parentNode).attributes is not None:
        for name, value in ancestor.attributes.items():
            if name.startswith("xmlns:") and not element.hasAttribute(name):
                element.setAttributeNS(_SYNTAX[-1], name, value)
    return element


def _bare_copy(description: Any, document: Any) -> Any:
    copy = document.importNode(description, deep=False)
    for each in Property(copy).children():
        if not each.is_syntax:
            each.remove()
    return copy


def _parsed(packet: bytes) -> Any:
    """Parse with minidom, which unlike ElementTree keeps the namespace prefixes that many readers rely on."""
    from xml.dom import minidom
    from xml.parsers.expat import ExpatError

    if b"<!DOCTYPE" in packet.replace(b"\0", b""):
        raise ValueError("XMP has no document type")
    try:
        return minidom.parseString(packet.strip(b"\0 \r\n\t"))
    except (ExpatError, LookupError) as error:
        raise ValueError("it is not XML") from error


def _serialised(document: Any) -> bytes:
    try:
        return b"".join(node.toxml().encode() for node in document.childNodes)
    except RecursionError as error:
        raise ValueError("it is nested too deeply") from error
