"""Holds only `pyfunc`, whose name is written into logged models."""
