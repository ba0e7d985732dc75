"""Tables for box drawing and symbols: their `acsc` letters, plainer relatives, ASCII likenesses."""

ACS_LETTERS = dict(
    zip(
        "┘┐┌└┼─├┤┴┬│◆▒°±░█⎺⎻⎼⎽≤≥π≠£·→←↑↓␋",
        "jklmnqtuvwx`afgh0oprsyz{|}~+,-.i",
        strict=True,
    )
)
ACS_CHARACTERS = {letter: character for character, letter in ACS_LETTERS.items()}

_RELATIVES = {
    "─": "━═┄┅┈┉╌╍╴╶╸╺╼╾",
    "│": "┃║┆┇┊┋╎╏╵╷╹╻╽╿▏▕",
    "┌": "┍┎┏╒╓╔╭",
    "┐": "┑┒┓╕╖╗╮",
    "└": "┕┖┗╘╙╚╰",
    "┘": "┙┚┛╛╜╝╯",
    "├": "┝┞┟┠┡┢┣╞╟╠",
    "┤": "┥┦┧┨┩┪┫╡╢╣",
    "┬": "┭┮┯┰┱┲┳╤╥╦",
    "┴": "┵┶┷┸┹┺┻╧╨╩",
    "┼": "┽┾┿╀╁╂╃╄╅╆╇╈╉╊╋╪╫╬",
    "▒": "░▓",
    "█": "▀▄▅▆▇▉▊▋▌▐■▮",
    "·": "•∙⋅",
    "◆": "♦",
    "→": "▶►▸",
    "←": "◀◄◂",
    "↑": "▲▴△",
    "↓": "▼▾▽",
    " ": "\xa0\u2800",
}
_PLAINER = {fancy: plain for plain, relatives in _RELATIVES.items() for fancy in relatives}

LIKENESSES = {
    **dict.fromkeys("┌┐└┘├┤┬┴┼", "+"),
    **dict(zip("─│▒█⎺⎻⎼⎽◆°±·→←↑↓≤≥≠…✓✔●○\ufffd", "-|:#---_*'+.><^v<>#.vv*o?", strict=True)),
}


def plainer(character: str) -> str:
    """A more widely available character that does the same job; else the same one."""
    return _PLAINER.get(character, character)
