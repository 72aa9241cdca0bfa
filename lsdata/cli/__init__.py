"""Thin commands. They import the library only when they run, to keep `--help` fast."""
