"""scikit-learn estimators and splitters."""
