"""The commands as a dialog, for standalone PsychoPy, which has no terminal that can run them."""

import shlex
import sys
from pathlib import Path

from psychopy_confla.cli.main import main
from psychopy_confla.files.output import free_stem
from psychopy_confla.files.recorded import stem_of

_CHOICES = {
    "Copy the example studies": ["examples"],
    "Check a study's items": ["check"],
    "Write the report on a participant": ["report"],
    "Write a table of a participant's trials and answers": ["measures", "--by", "trial"],
    "Check the installation": ["doctor"],
    "Check an EyeLink": ["doctor", "--source", "eyelink", "--calibrate"],
    "Check a Tobii": ["doctor", "--source", "tobii", "--calibrate"],
    "Fetch an EDF from the EyeLink": ["fetch"],
    "Show the demo": ["demo"],
}
_FILES = {
    "check": "Builder studies (*.psyexp)",
    "report": "Logs (*_fixations.csv)",
    "measures": "Logs (*_fixations.csv)",
    "fetch": "Notes of EDF files (*.unfetched)",
}
_OTHER = "Or type a command"


def show() -> None:
    """Ask what to do, and do it. What the command prints appears in the Runner."""
    from psychopy import gui

    answers = {"What to do": list(_CHOICES), _OTHER: ""}
    if not gui.DlgFromDict(answers, "psychopy-confla", sortKeys=False).OK:
        return
    if typed := str(answers[_OTHER]).strip().removeprefix("confla "):
        # Backslashes are Windows's separators, not escapes.
        sys.exit(main(shlex.split(typed.replace("\\", "\\\\"))))
    words = list(_CHOICES[str(answers["What to do"])])
    if words[0] == "examples":
        # Beside the script that called this.
        words.append(str(Path(sys.argv[0]).resolve().parent / "confla_examples"))
    elif words[0] in _FILES:
        if not (files := gui.fileOpenDlg(allowed=_FILES[words[0]])):
            return
        words.append(files[0])
    if words[0] == "measures":
        stem = Path(words[-1]).with_name(f"{stem_of(Path(words[-1]).name)}_by_trial")
        words += ["-o", free_stem(str(stem), [".csv"]) + ".csv"]
        print(words[-1])
    sys.exit(main(words))
