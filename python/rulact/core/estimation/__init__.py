"""What all estimators share: the solver, detection thresholds, searches and bounds."""
