"""A session, its trials and their pages, behind LineTracker."""
