"""Small .nl files for tests, written from the format's description and not by the reader."""

import struct

# In an expression, "o2" is an operator, "v0" a variable, "n1.5" a number and "3" an operand count.
# "f0,2" calls function 0 with two arguments, and "h3:abc" is a string.
ROW_KINDS = ("0 -1.0 9.0", "1 8.0", "2 -7.0", "3", "4 0.5")


def nl_text(n, objectives=(), rows=(), *, defined=(), segments="", header=None):
    """A text file. Objectives are minimised, unless they start with "max".

    Row i has the linear part (i + 1)·x₀, and objective i has −(i + 1)·xₙ₋₁. `header` replaces
    lines of the header by their number, from 1. In `segments`, semicolons end lines.
    """
    m = len(rows)
    lines = {
        1: "g3 1 1 0",
        2: f"{n} {m} {len(objectives)} 0 0",
        3: f"{m} {len(objectives)}",
        4: "0 0",
        5: f"{n} {n} {n}",
        6: "0 0 0 1",
        7: "0 0 0 0 0",
        8: f"{m} {len(objectives)}",
        9: "0 0",
        10: f"{len(defined)} 0 0 0 0",
    } | (header or {})
    body = [line.strip() for line in segments.split(";") if line]
    for i, expression in enumerate(defined):
        body += [f"V{n + i} 0 0", *_lines(expression)]
    for i, expression in enumerate(rows):
        body += [f"C{i}", *_lines(expression)]
    for i, expression in enumerate(objectives):
        body += [f"O{i} {int(expression[:3] == 'max')}", *_lines(expression.removeprefix("max"))]
    body += ["r", *(ROW_KINDS[i % 5] for i in range(m)), "b", *["3"] * n]
    body += [f"k{n - 1}", *[str(m)] * (n - 1)]
    for i in range(m):
        body += [f"J{i} 1", f"0 {i + 1}.0"]
    for i in range(len(objectives)):
        body += [f"G{i} 1", f"{n - 1} -{i + 1}.0"]
    return "\n".join([*lines.values(), *body, ""])


def _lines(expression):
    return [word.replace(",", " ") if word[0] == "f" else word for word in expression.split()]


def nl_binary(text, byte_order, form="b"):
    """The binary form of a file from `nl_text`, whose real numbers must all have a point."""
    lines = text.splitlines()
    lines[0] = form + lines[0][1:]
    lines[5] = f"0 0 {'<>'.index(byte_order) + 1} 1"
    data = "\n".join([*lines[:10], ""]).encode()
    in_bounds = False
    for line in lines[10:]:
        if line[0].isalpha():
            in_bounds = line in ("r", "b")
        key, rest = (line[0], line[1:]) if line[0].isalpha() or in_bounds else ("", line)
        data += key.encode()
        if key == "h":
            text = rest.partition(":")[2].encode()
            data += struct.pack(byte_order + "i", len(text)) + text
            continue
        for word in rest.split():
            if word[0].isalpha():
                data += struct.pack(byte_order + "i", len(word)) + word.encode()
            elif key == "n" or "." in word:
                data += struct.pack(byte_order + "d", float(word))
            else:
                short = key == "s" or (key == "o" and form == "z")
                data += struct.pack(byte_order + ("h" if short else "i"), int(word))
    return data


def sum_of(terms):
    terms = list(terms)
    return f"o54 {len(terms)} {' '.join(terms)}"


# One of each segment, and of each way of writing an operator or a constant.
EVERYTHING = nl_text(
    3,
    ["o0 o5 v3 s2 o41 v4", "max o2 v0 v1"],
    [
        "o54 3 v0 o2 v1 v2 l70000",
        "o35 o22 v0 n0.5 o44 v1 v4",
        "o64 2 n-1.0 n0.25 n2.0 v2",
        "o12 2 v0 o15 v1",
        "n0",
    ],
    defined=["o2 v0 v2", "o3 v3 o0 n2.0 o46 v1"],
    segments="S0 1 priority;2 7;S5 1 scaling_factor;4 0.5;x2;0 0.3;2 -0.7;d1;1 4.0",
)


def pair_text(kind=1, bounds="2 0.0", variable=1):
    """Minimise (x − 1)² + (y − 3)², where y ≤ 9, and y − 1 complements x."""
    return (
        "g3 1 1 0; 2 2 1 0 0; 0 1 1 0 0 0; 0 0; 0 2 0; 0 0 0 1; 0 0 0 0 0; 2 2; 0 0; 0 0 0 0 0;"
        "C0;n0.0;C1;n-1.0;O0 0;o0;o5;o0;v0;n-1.0;n2.0;o5;o0;v1;n-3.0;n2.0;x2;0 0.1;1 4.0;"
        f"r;1 9.0;5 {kind} {variable};b;{bounds};3;k1;0;J0 1;1 1.0;J1 1;1 1.0;G0 2;0 0.0;1 0.0;"
    ).replace(";", "\n")
