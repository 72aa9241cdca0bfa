"""`lsdata.analyze`, and the offline HTML report of its findings."""
