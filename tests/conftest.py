# These need Chromium and the built site; `make test-site` runs them.
collect_ignore = ["browser"]
