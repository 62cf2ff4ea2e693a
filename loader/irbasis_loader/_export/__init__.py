"""Writers of the files that other codes read their basis from."""
