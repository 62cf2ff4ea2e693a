"""`python -m irbasis_loader` is the `irbasis-data` command."""

from ._cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
