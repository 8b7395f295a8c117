"""LineTracker, and what it alone needs."""
