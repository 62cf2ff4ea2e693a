"""The ``irbasis-data`` command: one module for each subcommand."""
