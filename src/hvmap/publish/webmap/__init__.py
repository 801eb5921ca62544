"""index.html: the web map, in one file that needs no network."""
