"""What differs between writing systems."""

import collections
import unicodedata

# Scripts go by the first word of their letters' Unicode names.
_MASKS = {"CYRILLIC": "х", "HEBREW": "ס", "ARABIC": "ه", "THAI": "ก", "LAO": "ກ"}
_WIDE_MASKS = "※口ｘㅁ"
_NEED_SHAPING = (
    *("DEVANAGARI", "BENGALI", "GURMUKHI", "GUJARATI", "ORIYA", "TAMIL", "TELUGU", "KANNADA"),
    *("MALAYALAM", "SINHALA", "TIBETAN", "MYANMAR", "KHMER", "MONGOLIAN", "SYRIAC"),
)
_WITHOUT_WORD_SPACES = ("THAI", "LAO")


def is_right_to_left(text: str) -> bool:
    kinds = [unicodedata.bidirectional(character) for character in text]
    return kinds.count("R") + kinds.count("AL") > kinds.count("L")


def main_script(text: str) -> str:
    counts = _count_scripts(text)
    return counts.most_common(1)[0][0] if counts else "LATIN"


def plain_masks(letter: str, script: str) -> str:
    """The characters that can stand for an x over this letter, in a text of this script."""
    wide = unicodedata.east_asian_width(letter[0]) in "WF"
    return _WIDE_MASKS if wide else _MASKS.get(script, "x")


def script_problem(text: str) -> str | None:
    """What cannot be trusted in this text's script, and the remedy."""
    for script in _count_scripts(text):
        if script in _NEED_SHAPING:
            return (
                f"PsychoPy cannot shape {script.title()}, so its letters are drawn wrongly. "
                "Show the text as a picture, and give a table of its lines."
            )
        if script in _WITHOUT_WORD_SPACES:
            return (
                f"{script.title()} has no spaces between words, so each phrase counts as one word. "
                "Count in characters, and mark targets as {preview|target}."
            )
    return None


def _count_scripts(text: str) -> collections.Counter[str]:
    names = (unicodedata.name(each, "?") for each in text if each.isalpha())
    return collections.Counter(name.split()[0] for name in names)
