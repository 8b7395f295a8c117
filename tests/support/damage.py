"""Damages files as disks, editors and people do."""

import re

_VALUE = re.compile(rb'-?\d[\d.]*|"[^"]*"(?!:)')
_VALUES = b'0 -1 1e-300 1e300 9999999 NaN null true "" "a" [] {} [[1]]'.split()
_PIECES = [b'"', b",", b"\t", b"\n", b".", b"-", b"\xff", b"\0", b"nan", b"1e999", b"9" * 30, b"[]"]


def damaged(data, chance):
    """Cut, repeat, shuffle, drop or replace some rows, words or bytes; or change a value."""
    for _ in range(chance.randint(1, 3)):
        if chance.random() < 0.3 and (values := list(_VALUE.finditer(data))):
            start, end = chance.choice(values).span()
            data = data[:start] + chance.choice(_VALUES) + data[end:]
            continue
        joint = chance.choice([b"\n", b"\n", b",", b"\t", b" ", b""])
        parts = data.split(joint) if joint else [bytes([byte]) for byte in data]
        start = chance.randrange(len(parts) or 1)
        end = start + chance.choice([1, 1, 2, 8, 100])
        chosen, how = parts[start:end], chance.choice(["cut", "repeat", "shuffle", "drop", "swap"])
        if how == "cut":
            del parts[start:]
        elif how == "shuffle":
            parts[start:end] = chance.sample(chosen, len(chosen))
        else:
            changed = {"repeat": chosen * 2, "drop": [], "swap": [chance.choice(_PIECES)]}
            parts[start:end] = changed[how]
        data = joint.join(parts)
    return data
