"""Files: their format, where they are found, and how they are written."""
