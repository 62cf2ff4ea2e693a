"""What builds the manual beyond Sphinx: the explorer, the notebooks and the site."""
