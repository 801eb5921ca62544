"""One module or package per command, joining readers, computation and writers."""
