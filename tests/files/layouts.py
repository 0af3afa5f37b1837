"""Lays known numbers out as people and instruments do."""

from itertools import zip_longest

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


def _header(random, n):
    form = random.choice([None, None, "c{}", "bit {}", "{}"])
    if form is None:
        return []
    first = random.randint(0, 1)
    return [form.format(first + j) for j in range(n)]


def matrix_text(random, matrix):
    """A table of whole numbers, with any of a title, a header, labels and brackets."""
    rows = [[str(entry) for entry in row] for row in matrix]
    header = _header(random, matrix.shape[1])
    label = random.choice([None, None, "r{}", "{}"])
    if label is not None:
        first = random.randint(0, 1)
        rows = [[label.format(i), *row] for i, row in enumerate(rows, first)]
        if header:
            header.insert(0, random.choice(["", "row", "i", "check"]))
    if header:
        rows.insert(0, header)
    lines = joined(random, rows)
    opening, closing = random.choice([("", "")] * 3 + [("[", "]"), ("H = [", "];"), ("Hmat = [\n", "\n];")])
    titles = random.sample(TITLES, random.choice([0, 0, 1, 2]))
    return "\n".join([*titles, opening + "\n".join(lines) + closing]) + "\n"


def axis(random, positions):
    steps = np.arange(len(positions))
    times = random.choice([2e-6, 1 / 3e9, 0.5, -1e-3]) * (steps - random.choice([0, 2.5, 60]))
    return random.choice([None, positions, steps, steps + 1, times, times, times])


def _channels(random, y):
    """The real series that make up the words, and their names, if any."""
    if np.iscomplexobj(y):
        parts = np.stack([y.real, y.imag], 1).reshape(-1, y.shape[1])
        return parts, [f"{part}{i + 1}" for i in range(len(y)) for part in "IQ"]
    form = random.choice(["CH{}", "{}", "Channel {} (V)", None])
    if form is None:
        return y, []
    return y, [form.format(i + 1) for i in range(len(y))]


def _beside_notes(notes, rows, heading_count):
    """The rows, with the notes in three columns to their left."""
    notes = [notes[0], *[[]] * (heading_count + 1), *notes[1:]]
    return [[*note, "", "", ""][:3] + row for note, row in zip_longest(notes, rows, fillvalue=[])]


def _in_rows(random, rows, names):
    if names:
        rows = [[name, *row] for name, row in zip(names, rows)]
    return joined(random, rows)


def _in_columns(random, columns, names, units):
    spare = random.choice([[], [], ["z"], ["Comment"]])  # the name of an empty last column
    headings = []
    if names:
        headings.append(names + spare)
        if random.randint(0, 1):
            headings.append(units)
    rows = headings + [list(row) for row in zip(*columns)]
    notes = [random.choice(NOTES) for _ in range(random.choice([0, 0, 2, 6, 18]))]
    if notes and random.random() < 0.5:
        return joined(random, _beside_notes(notes, rows, len(headings)), ",,;\t")
    marks = ",;\t" if spare else ",;\t "
    lines = joined(random, notes + rows, marks)
    return random.sample(TITLES, random.choice([0, 0, 1])) + lines


def waveform_text(random, y, positions):
    """Words in columns as an oscilloscope exports them, or in rows. Complex words have their parts apart."""
    parts, names = _channels(random, y)
    are_names_numbers = names[:1] == ["1"]
    series = [[repr(float(value)) for value in part] for part in parts]
    units = ["Volt"] * len(parts)
    times = axis(random, positions)
    if times is not None:
        at = 0
        if not are_names_numbers:
            at = random.choice([0, 0, 0, len(series)])
        series.insert(at, [f"{time:.6g}" for time in times])
        units.insert(at, "Second")
        if names:
            names.insert(at, random.choice(["t", "X", "x-axis", "Time (s)"]))
    elif are_names_numbers:
        names = []
    if random.random() >= 0.2:
        return "\n".join(_in_columns(random, series, names, units))
    return "\n".join(_in_rows(random, series, names))
