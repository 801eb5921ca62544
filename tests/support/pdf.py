"""Reads a PDF as a viewer does, with PDFium."""

import numpy as np
import pypdfium2


def pages_of(pdf, scale=1):
    """Each page's RGB pixels, one to a point at scale 1."""
    with pypdfium2.PdfDocument(pdf) as document:
        return [np.asarray(page.render(scale).to_pil().convert("RGB")).astype(int) for page in document]


def texts_of(pdf):
    with pypdfium2.PdfDocument(pdf) as document:
        return [" ".join(page.get_textpage().get_text_range().split()) for page in document]


def span_of(pixels):
    """The first and last row and column that hold a true pixel."""
    rows, columns = np.nonzero(pixels)
    return np.array([rows.min(), rows.max(), columns.min(), columns.max()])
