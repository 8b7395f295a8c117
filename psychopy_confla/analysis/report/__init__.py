"""The HTML pages on which a participant is checked, and lines are corrected."""
