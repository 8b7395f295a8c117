"""Damages files as disks, editors and people do."""

_PIECES = [b'"', b",", b"\t", b"\n", b".", b"-", b"\xff", b"\0", b"nan", b"1e999", b"9" * 30, b"[]"]


def damaged(data, chance):
    """Cut, repeat, shuffle, drop or replace some rows, some words or some bytes."""
    for _ in range(chance.randint(1, 3)):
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
