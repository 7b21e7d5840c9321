"""Array functions on covariance matrices: check, allocate, call a kernel."""
