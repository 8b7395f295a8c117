"""The drift model, which tracks the line and the tracker's vertical error together."""
