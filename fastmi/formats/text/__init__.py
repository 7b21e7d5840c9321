"""Tables of samples as text, in the layouts that recorders write."""
