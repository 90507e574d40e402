"""From the samples of a view's dwells to its values: the combiner, and its estimators."""
