"""Find an intact copy of a published file: the catalogue, the cache and downloads."""
