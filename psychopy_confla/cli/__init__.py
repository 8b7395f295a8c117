"""The ``confla`` command."""
