"""The commands as a dialog, for standalone PsychoPy, which has no terminal that can run them."""

import shlex
import sys
import webbrowser
from pathlib import Path

from psychopy_confla.analysis.corrections import SAVED_FILES
from psychopy_confla.cli.main import main
from psychopy_confla.files.output import free_stem

_CHOICES = {
    "Copy the example studies": ["examples"],
    "Check a study's items": ["check"],
    "Write the report": ["report"],
    "Write a table of words": ["measures", "--by", "word"],
    "Write a table of trials and answers": ["measures", "--by", "trial"],
    "Check the installation": ["doctor"],
    "Check an EyeLink": ["doctor", "--source", "eyelink", "--calibrate"],
    "Check a Tobii": ["doctor", "--source", "tobii", "--calibrate"],
    "Fetch an EDF from the EyeLink": ["fetch"],
    "Show the demo": ["demo"],
    "Open the manual": ["manual"],
}
_LOGS = "Any log in the data folder (*_fixations.csv)"
_FILES = {
    "check": "Builder studies (*.psyexp)",
    "report": _LOGS,
    "measures": _LOGS,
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
    elif allowed := _FILES.get(words[0]):
        if not (files := gui.fileOpenDlg(allowed=allowed)):
            return
        if allowed == _LOGS:
            sys.exit(_analyse(words, Path(files[0]).resolve().parent))
        words.append(files[0])
    sys.exit(main(words))


def _analyse(words: list[str], folder: Path) -> int:
    """All of the folder's logs, with any corrections that have been put beside them."""
    corrected = any(folder.glob(SAVED_FILES))
    command = [*words, str(folder), *["--corrections", str(folder)] * corrected]
    if words[0] == "report":
        status = main(command)
        if (overview := folder / "overview.html").is_file():
            webbrowser.open(overview.as_uri())
        return status
    table = Path(free_stem(str(folder / f"{words[-1]}s"), [".csv"]) + ".csv")
    status = main([*command, "-o", str(table)])
    if table.is_file():
        print(f"The table is {table}")
    return status
