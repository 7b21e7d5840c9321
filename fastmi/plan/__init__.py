"""A fitted model as plain operations, and the model file."""
