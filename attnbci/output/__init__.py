"""Writing results: files that are never half written, and HTML pages."""
