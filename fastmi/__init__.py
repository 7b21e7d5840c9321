"""Fast motor-imagery EEG decoding."""
