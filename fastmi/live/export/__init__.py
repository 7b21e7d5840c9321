"""A decoder as C99 for small boards."""
