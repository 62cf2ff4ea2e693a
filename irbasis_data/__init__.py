"""The tables, their catalogue (catalogue.json) and their hashes (registry.txt)."""
