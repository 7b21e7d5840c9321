"""What EEG is: recordings, trials, events and channels. Nothing here opens a file."""
