"""Annotations as labelling programs save them: a module for each family, and `attach` to find the files."""
