"""Array functions on signals: check, allocate, call a kernel. Time is the last axis."""
