"""Plot functions. They draw on the axes they are given, and touch no global state."""
