"""One file to a `Recording` and back."""
