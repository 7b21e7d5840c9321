"""One subject: preparing trials, folds, cross-validation, controls."""
