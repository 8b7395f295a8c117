"""What hides each letter, for the displays that hide some.

``mask="x"``
    An x, or what suits the script: ※ or 口 for Chinese, Japanese and Korean, and one of its own
    letters for Cyrillic, Hebrew, Arabic, Thai and Lao. Capitals get an X, unless spaces are filled.
``mask="random"``
    Other letters of the same page, of the same width where there are any.
``mask="blank"``
    Nothing.
``mask="#"``
    Any one character that the font has.
``mask_text="Wa lom ruv"``
    A whole text, which can be set before each trial. It needs as many characters as the text,
    either with or without the spaces. Only in the first case can it fill them.

No letter is squeezed or stretched. A mask stands in the middle of its letter's cell. A preview
begins where its target does, and keeps the text's letter spacing, bold and italic.
"""

import math
import random
import re
from typing import Any

from psychopy_confla.core.layout import letters
from psychopy_confla.errors import InputError
from psychopy_confla.runtime.display import Display
from psychopy_confla.runtime.letters import Letters, PageLayer
from psychopy_confla.runtime.trial import Trial
from psychopy_confla.text.glyphs import Glyphs
from psychopy_confla.text.scripts import main_script, plain_masks

#: Beyond this share, a difference in width can be seen.
WIDTH_TOLERANCE = 0.05
_NAMED = ("x", "random", "blank")


def cell_text(value: Any) -> str:
    """An empty cell of a conditions file comes as None or NaN."""
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else str(value)


def check_mask(mask: Any) -> None:
    if not isinstance(mask, str) or (mask not in _NAMED and len(letters(mask)) != 1):
        raise InputError(
            f"Unknown mask {mask!r}. Choose one of: {', '.join(_NAMED)}; or give one character. "
            "A whole text goes into mask_text."
        )


def mask_layer(trial: Trial, display: Display, masks: list[str]) -> PageLayer:
    """A layer with one of ``masks`` on each character of the page."""
    layer, waiting, misfits = trial.add_layer(), iter(masks), 0
    for glyphs, part in zip(trial.page.letters.texts, layer.parts, strict=True):
        covered = [(glyph, next(waiting)) for line in glyphs.lines for glyph in line]
        glyphs.require("".join(mask for _, mask in covered))
        for glyph, mask in covered:
            glyphs.set_mask(part, glyph, mask)
            own = glyphs.width(glyph.character.text[0])
            misfits += not mask.isspace() and not _fits(glyphs.width(mask[0]), own)
    if misfits:
        trial.warn(
            display,
            "The mask's characters are not as wide as the letters under them, so their spacing "
            "betrays those letters. Use a monospaced font, such as JetBrains Mono or Courier New.",
        )
    return layer


def chosen_masks(page: Letters, mask: str, keep_spaces: bool, seed: int) -> list[str]:
    """For each character of the page, what ``mask`` puts over it."""
    chance = random.Random(seed)
    return [each for text in page.texts for each in _covers(text, mask, keep_spaces, chance)]


def _covers(glyphs: Glyphs, mask: str, keep_spaces: bool, chance: random.Random) -> list[str]:
    page = [glyph.character.text for line in glyphs.lines for glyph in line]
    script = main_script("".join(page))
    alphabet = sorted({each[0].lower()[0] for each in page if each[0].isalpha()})
    plain = {letter: _plain(glyphs, letter, script) for letter in set(page)}
    rivals = {letter: _rivals(glyphs, letter, alphabet) for letter in set(page)}

    def cover(letter: str) -> str:
        if mask == "blank" or (letter.isspace() and keep_spaces):
            return " "
        if mask == "random":
            return chance.choice(rivals[letter] or [plain[letter]])
        if mask == "x":
            # Without spaces, a capital would show where a word begins.
            return plain[letter].upper() if keep_spaces and letter.isupper() else plain[letter]
        return mask

    return [cover(letter) for letter in page]


def written_masks(glyphs: Letters, text: str) -> list[str]:
    """The characters of a whole mask text, matched to the page's with or without its spaces."""
    lines = [[glyph.character.text for glyph in line] for line in glyphs.lines]
    given = letters(re.sub(r" *\n\s*", " ", text.strip()))
    # A line break stands for one space.
    if len(given) == sum(map(len, lines)) + len(lines) - 1:
        masks: list[str] = []
        for line in lines:
            masks, given = masks + given[: len(line)], given[len(line) + 1 :]
        return masks
    page, inked = [each for line in lines for each in line], [e for e in given if not e.isspace()]
    if len(inked) != (wanted := sum(not each.isspace() for each in page)):
        raise InputError(
            f"The mask text has {len(inked)} characters besides spaces, and the text has {wanted}. "
            f"Give one for each character of the text that begins {''.join(page[:30])!r}."
        )
    waiting = iter(inked)
    return [" " if each.isspace() else next(waiting) for each in page]


def _plain(glyphs: Glyphs, letter: str, script: str) -> str:
    """The first of the script's masks that the font has; one that fits the cell, if any does."""
    masks, own = list(filter(glyphs.has, plain_masks(letter, script))), glyphs.width(letter[0])
    return next((each for each in masks if _fits(glyphs.width(each), own)), (masks or "x")[0])


def _rivals(glyphs: Glyphs, letter: str, alphabet: list[str]) -> list[str]:
    """The other letters; of the same width, where there are any."""
    others, own = [e for e in alphabet if e != letter[0].lower()], glyphs.width(letter[0])
    return [each for each in others if _fits(glyphs.width(each), own)] or others


def _fits(width: float, room: float) -> bool:
    return abs(width - room) <= WIDTH_TOLERANCE * room
