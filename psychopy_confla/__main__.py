"""Runs ``confla`` where its script is not on PATH, as in standalone PsychoPy."""

from psychopy_confla.cli.main import main

raise SystemExit(main())
