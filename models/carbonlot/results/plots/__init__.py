"""Each study as a Matplotlib figure. None of them touches pyplot or the global style."""
