"""The published benchmark of separators and detectors."""
