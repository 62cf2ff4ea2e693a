"""Users' own files: tables of measured values, and their compressed form."""
