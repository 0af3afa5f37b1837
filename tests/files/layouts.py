"""Lays known numbers out as people and instruments do."""

import numpy as np

TITLES = ["Run 7", "Prüfung, 2024", "n = 7, k = 4", "# saved by hand", "Measured 2024-03-01 12:00", "2024-03-01 12:00"]
NOTES = [
    ["Record Length", "199", "Points"],
    ["Sample Interval", "2e-06", "s"],
    ["Trigger Point", "1.25e3"],
    ["Source", "CH1"],
    ["Source:", "CH1"],
    ["Vertical Units", "V"],
    ["Vertical Scale:", "0.5"],
    ["Firmware Version", "FV:v22.11"],
    ["Time", "12:00:01"],
    ["Label"],
    [],
]


def joined(random, rows, marks=",,;\t "):
    """The rows of cells as lines, with some separator, and perhaps an empty last column or decimal commas."""
    mark = random.choice(marks)
    end = random.choice(["", "", mark])
    if mark == " ":
        rows = [[cell.replace(" ", "_") for cell in row] for row in rows]
    if mark == ";" and random.random() < 0.5:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    return [mark.join(row) + end for row in rows]


def matrix_text(random, matrix):
    """A table of whole numbers, with any of a title, a header, labels and brackets."""
    rows, n = [[str(entry) for entry in row] for row in matrix], matrix.shape[1]
    header = random.choice([None, None, "c{}", "bit {}", "{}"])
    header = header and [header.format(j + first) for first in [random.randint(0, 1)] for j in range(n)]
    if label := random.choice([None, None, "r{}", "{}"]):
        rows = [[label.format(i + first), *row] for first in [random.randint(0, 1)] for i, row in enumerate(rows)]
        header = header and [random.choice(["", "row", "i", "check"]), *header]
    lines = joined(random, [header] * bool(header) + rows)
    opening, closing = random.choice([("", "")] * 3 + [("[", "]"), ("H = [", "];"), ("Hmat = [\n", "\n];")])
    titles = random.sample(TITLES, random.choice([0, 0, 1, 2]))
    return "\n".join([*titles, opening + "\n".join(lines) + closing]) + "\n"


def axis(random, positions):
    steps = np.arange(len(positions))
    times = random.choice([2e-6, 1 / 3e9, 0.5, -1e-3]) * (steps - random.choice([0, 2.5, 60]))
    return random.choice([None, positions, steps, steps + 1, times, times, times])


def waveform_text(random, y, positions):
    """Words in columns as an oscilloscope exports them, or in rows. Complex words have their parts apart."""
    parts = y if np.isrealobj(y) else np.stack([y.real, y.imag], 1).reshape(-1, y.shape[1])
    forms = ["CH{}", "{}", "Channel {} (V)"] if np.isrealobj(y) else []
    form = random.choice([*forms, None]) if forms else None
    names = [form.format(i + 1) for i in range(len(y))] if form else None
    names = names if forms else [f"{part}{i + 1}" for i in range(len(y)) for part in "IQ"]
    columns, units = [[repr(float(value)) for value in part] for part in parts], ["Volt"] * len(parts)
    if (times := axis(random, positions)) is not None:
        at = random.choice([0, 0, 0, len(columns)]) if form != "{}" else 0
        columns.insert(at, [f"{time:.6g}" for time in times])
        units.insert(at, "Second")
        if names:
            names.insert(at, random.choice(["t", "X", "x-axis", "Time (s)"]))
    elif form == "{}":
        names = None
    if random.random() < 0.2:
        return "\n".join(joined(random, [[names[i], *row] if names else row for i, row in enumerate(columns)]))
    spare = random.choice([[], [], ["z"], ["Comment"]])  # the name of an empty last column
    headings = [names + spare, *[units] * random.randint(0, 1)] if names else []
    rows = headings + [list(row) for row in zip(*columns)]
    notes = [random.choice(NOTES) for _ in range(random.choice([0, 0, 2, 6, 18]))]
    if notes and random.random() < 0.5:
        notes[1:1] = [[]] * (len(headings) + 1)
        rows = rows + [[]] * (len(notes) - len(rows))
        rows = [[*note, "", "", ""][:3] + row for note, row in zip(notes + [[]] * len(rows), rows)]
        return "\n".join(joined(random, rows, ",,;\t"))
    lines = joined(random, notes + rows, ",;\t" if spare else ",;\t ")
    return "\n".join(random.sample(TITLES, random.choice([0, 0, 1])) + lines)
