"""The items of each category, in the order of its specification, as a table for the kernel.

An item is `NAME:SIZE`, with `!` in front if it is read. Its size is one of

    4        four bytes
    +        bytes for as long as the last bit of each is set; `+2` stops at two
    8*       a count, and eight bytes for each
    ?        the first byte says; `?NAME` holds an expansion with that layout
    (1,-,2)  a compound of such items, with a list of those present in front
    any      a count, and for each an item's number and the item
    -        not assigned
"""

import numpy as np

from .framing import CATEGORIES

UNASSIGNED, FIXED, EXTENDED, REPEATED, EXPLICIT, COMPOUND, ANY_ORDER = range(7)
KIND, SIZE, COLUMN = range(3)  # of an item. The size of a compound is the number of its layout.
KNOWN, OLDER, OF_TRACKS = range(3)  # of a layout, in the place of item 0

_ADS_B_INTENT = "220:(2,2,2,1) 146:2 148:2 110:(+,15*)"
_OLD_ADS_B = (
    "!010:2 040:2 030:3 130:{} 080:3 140:2 090:2 210:1 230:2 145:2 150:2 151:2 152:2 155:2 "
    f"157:2 160:4 165:+ 170:6 095:1 032:1 200:1 020:1 {_ADS_B_INTENT} {{}} - - - - - RE:? SP:?"
)
_LAYOUTS: dict[int | str, str] = {
    1: "!010:2 !020:+ !040:4 !070:2 !090:2 130:+ !141:2 050:2 120:1 131:1 080:2 100:4 060:2 "
    "!030:+ 150:1 - - - - SP:? RFS:any",
    "tracks": "!010:2 !020:+ 161:2 !040:4 042:4 200:4 !070:2 !090:2 !141:2 130:+ 131:1 120:1 "
    "!170:+ 210:+ 050:2 080:2 100:4 060:2 !030:+ SP:? RFS:any 150:1",
    2: "!010:2 !000:1 !020:1 !030:3 041:2 050:+ 060:+ 070:2* 100:8 090:2 080:+ - SP:? RFS:any",
    34: "!010:2 !000:1 !030:3 !020:1 041:2 050:(1,-,-,1,1,2) 060:(1,-,-,1,1,1) 070:2* 100:8 "
    "110:1 !120:8 090:2 RE:? SP:?",
    48: "!010:2 !140:3 !020:+ !040:4 !070:2 !090:2 130:(1,1,1,1,1,1,1) !220:3 240:6 250:8* 161:2 "
    "042:4 200:4 !170:+ 210:4 !030:+ 080:2 100:4 !110:2 120:(2,6*) 230:2 260:7 055:1 050:2 "
    "065:1 060:2 SP:? !ERR:?expansion",
    "expansion": "MD5:(1,4,6,2,2,1,1) M5N:(1,4,6,2,2,1,1,1) M4E:+ RPC:(1,2,2,2) !ERR:3",
    21: "!010:2 !040:+ 161:2 015:1 !071:3 !130:6 !131:8 072:3 150:2 151:2 !080:3 !073:3 074:4 "
    "075:3 076:4 !140:2 !090:+ 210:1 !070:2 230:2 !145:2 152:2 200:1 155:2 157:2 160:4 165:2 "
    f"077:3 170:6 020:1 {_ADS_B_INTENT} 016:1 008:1 271:+2 132:1 250:8* 260:7 400:1 "
    f"295:({','.join('1' * 23)}) - - - - - RE:? SP:?",
    "0.26": _OLD_ADS_B.format(8, "070:2 131:1"),
    "0.23": _OLD_ADS_B.format(6, "- -"),
}
# A category's layout has its number, and the others come after those.
NUMBERS = {key: key if isinstance(key, int) else 256 + n for n, key in enumerate(_LAYOUTS)}
COLUMNS = {
    name: column
    for column, name in enumerate(
        sorted({w[1:].split(":")[0] for t in _LAYOUTS.values() for w in t.split() if w[0] == "!"})
    )
}


def _table() -> np.ndarray:
    """(layout, item number, 3)"""
    layouts = {NUMBERS[key]: text.split() for key, text in _LAYOUTS.items()}
    table, waiting = np.zeros((300, 57, 3), np.int16), list(layouts)
    for layout in waiting:
        for number, item in enumerate(layouts[layout], 1):
            name, _, size = item.rpartition(":")
            if size[0] == "(":
                waiting.append(max(layouts) + 1)
                layouts[waiting[-1]] = size[1:-1].split(",")
            kind = (COMPOUND, waiting[-1]) if size[0] == "(" else _simple(size)
            table[layout, number] = *kind, COLUMNS[name[1:]] if name[:1] == "!" else -1
    table[list(CATEGORIES), 0, KNOWN] = True
    table[1, 0, OF_TRACKS] = NUMBERS["tracks"]
    table[21, 0, OLDER], table[NUMBERS["0.26"], 0, OLDER] = NUMBERS["0.26"], NUMBERS["0.23"]
    return table


def _simple(size: str) -> tuple[int, int]:
    if size in ("-", "any"):
        return UNASSIGNED if size == "-" else ANY_ORDER, 0
    if size[0] == "+":
        return EXTENDED, int(size[1:] or 0)
    if size[0] == "?":
        return EXPLICIT, NUMBERS.get(size[1:], 0)
    return REPEATED if size[-1] == "*" else FIXED, int(size.rstrip("*"))


TABLE = _table()
