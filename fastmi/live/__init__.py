"""Training a decoder, and running it on a stream."""
