"""The experimenter's view of a running session, from its log alone."""
