"""From a user's file to labelled arrays, with one module for each format."""
