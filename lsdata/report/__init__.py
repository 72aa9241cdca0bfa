"""Drawing the offline HTML pages."""
