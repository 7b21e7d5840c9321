"""Only so that old pickles load. The code is in `data`, `formats` and `datasets`."""
