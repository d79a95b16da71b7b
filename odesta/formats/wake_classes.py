"""ICAO's classes of wake turbulence: heavy from 136 t at take-off, light up to 7 t, and medium between."""

import re
from typing import Literal, get_args

from odesta.formats.text import FormatError

Wake = Literal["H", "M", "L"]
WAKES: tuple[Wake, ...] = get_args(Wake)
_WORDS: dict[str, Wake] = {"H": "H", "HEAVY": "H", "M": "M", "MEDIUM": "M", "L": "L", "LIGHT": "L"}
_TYPES: dict[Wake, str] = {
    "H": r"A(30B|306|310|3ST|33.|34.|35.|388|124|225|400)|B(74.|76.|77.|78.|703)|C(17|5M?)|DC(10|8.)"
    r"|IL(62|76|86|96)|K35R|L101|MD11",
    "M": r"A(31[89]|32[01]|19N|2[01]N|14[08])|AN(12|24|26|72)|AT(4.|7.|P)|B(712|72.|73.|3.M|75.|46.|190)"
    r"|BCS[13]|C(130|30J|295|919|560|56X|650|68.|700|750|25C)|CL(30|35|60)|CRJ.|D328|DC9.|DH8."
    r"|E(1[2-9].|2[79].|35L|45X|5[45].|55P|75.)"
    r"|F(2TH|900|A[5-8].|100|27|28|50|70)|G(150|280|A[5-8]C|ALX|L5T|L7T|LEX|LF.)|H25.|JS41|LJ(3[15]|4[05]|60|7[05])"
    r"|MD(8.|90)|PC24|RJ(1H|70|85)|SB20|SF34|SU95",
    "L": r"BE(9.|10|20|33|35|36|58|76)|B350|BN2.|C(1[578].|2[01].|25[ABM]|3[14]0|4[0-4].|5[0125].)"
    r"|D228|DA(20|4[02]|62)|DHC6|E50P|EA50|HDJT|JS3[12]|L410|M20."
    r"|P(180|28.|32.|46T|68)|PA..|PC12|PRM1|S22T|SF50|SR2.|TBM.",
}
"""Patterns for the designators of common types. The A380 counts as heavy, as there is no class above."""


def wake_of_word(text: str) -> Wake:
    """Return the class that a letter or a word names. A `FormatError` has words to follow the text."""
    if (word := text.strip().upper()) not in _WORDS:
        raise FormatError("is no wake class; give H, M or L")
    return _WORDS[word]


def wake_of_type(designator: str) -> Wake | None:
    """Return the class of an aircraft type such as B77W, or None if it is not known. A class is its own."""
    word = designator.strip().upper()
    return _WORDS.get(word) or next((wake for wake in WAKES if re.fullmatch(_TYPES[wake], word)), None)
