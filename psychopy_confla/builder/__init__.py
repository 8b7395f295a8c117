"""Builder components and routines. They only emit short calls into the runtime."""
