"""XML in which any text stays text."""

import re
from xml.etree.ElementTree import Element, indent, tostring

# XML has no way to write these, not even escaped.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def writable(text: str) -> str:
    return _UNWRITABLE.sub("\ufffd", text)


def tag(name: str, /, *content: Element | str | float | None, **attributes: object) -> Element:
    """An element of children, or of one text. Children and attributes that are None are left out."""
    element = Element(name, {key: _text(value) for key, value in attributes.items() if value is not None})
    for item in content:
        if isinstance(item, Element):
            element.append(item)
        elif item is not None:
            element.text = _text(item)
    return element


def tags(**texts: str | float | None) -> list[Element]:
    """One plain element for each keyword that has a value."""
    return [tag(name, text) for name, text in texts.items() if text is not None]


def document(root: Element) -> str:
    indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _text(value: object) -> str:
    return writable(str(int(value) if isinstance(value, bool) else value))
