"""The offline HTML pages: of an analysis, and of a comparison or an evaluation."""
