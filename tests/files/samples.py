"""Random content for each use of a file, with what it should be read as, and the forms in which it can be saved."""

import csv
import io
import json

import h5py
import numpy as np
import scipy.io

import turbo_eq as te
from tests.files.writers import save_octave, save_v73
from turbo_eq.modulation.names import parse_modulation
from turbo_eq.report.reference import read_reference


def channel(rng):
    taps = rng.normal(size=(rng.integers(3, 9), 2)).round(4) @ [1, 1j]
    return {"re": taps.real, "im": taps.imag}, taps / np.linalg.norm(taps), lambda path: te.load_channel(path).taps


def profile(rng):
    count = rng.integers(3, 9)
    lags, decibels = np.cumsum(rng.integers(1, 40, count)) * 10.0, -rng.uniform(1, 25, count).round(1)
    expected = np.append((lags - lags[0]) / 50, 10 ** (decibels / 10) / np.sum(10 ** (decibels / 10)))

    def read(path):
        found = te.load_channel(path, sample_rate=2e7)
        return np.append(found.delays, found.powers)

    return {"delay_ns": lags, "power_db": decibels}, expected, read


def parity_check(rng):
    rows = rng.integers(3, 6)
    matrix = np.hstack([rng.integers(0, 2, (rows, rng.integers(2, 6))), np.eye(rows, dtype=int)])
    return {"H": matrix}, matrix, lambda path: te.LdpcCode(path).parity_check.toarray()


def permutation(rng):
    order = rng.permutation(rng.integers(4, 20))
    return {"order": order + rng.integers(2)}, order, lambda path: te.Interleaver(path).record()["permutation"]


def constellation(rng):
    points = rng.normal(size=(2 ** rng.integers(2, 5), 2)).round(4) @ [1, 1j]
    expected = points / np.sqrt(np.mean(abs(points) ** 2))
    return {"I": points.real, "Q": points.imag}, expected, lambda path: parse_modulation(path).points


def points(rng):
    decibels = np.arange(rng.integers(3, 9)) * 0.5 - rng.integers(3)
    rates = rng.uniform(0.01, 0.5, len(decibels)).round(4) / 10 ** np.arange(len(decibels))

    def read(path):
        (curve,) = read_reference(path)
        return np.append(curve.ebn0_db, curve.rate)

    return {"ebn0_db": decibels, "ber": rates}, np.append(decibels, rates), read


def save_npz(path, arrays):
    with path.open("wb") as file:
        np.savez(file, **arrays)


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update({f"lab/{name}": values for name, values in arrays.items()})


def save_json(path, arrays):
    path.write_text(json.dumps({name: values.tolist() for name, values in arrays.items()}), encoding="utf-8")


def save_records(path, arrays):
    names, rows = table(arrays)
    path.write_text(json.dumps([dict(zip(names, row, strict=True)) for row in rows], indent=1), encoding="utf-8")


def save_record_array(path, arrays):
    names, rows = table(arrays)
    with path.open("wb") as file:
        np.save(file, np.rec.fromrecords(rows, names=names))


def save_script(path, arrays):
    rows = {name: "; ".join(" ".join(map(str, row)) for row in np.atleast_2d(each)) for name, each in arrays.items()}
    path.write_text(
        "% saved today\n" + "".join(f"{name} = [{text}];\n" for name, text in rows.items()), encoding="utf-8"
    )


def table(arrays):
    columns = {
        f"{name}{number if values.ndim > 1 else ''}": column.tolist()
        for name, values in arrays.items()
        for number, column in enumerate(np.atleast_2d(values.T))
    }
    return list(columns), list(zip(*columns.values(), strict=True))


def save_text(path, arrays, form):
    names, rows = table(arrays)
    delimiter, has_commas = form["delimiter"]
    rows = [[(f"{each:.10e}" if form["exponents"] else str(each)) for each in row] for row in rows]
    rows = [[cell.replace(".", ",") if has_commas else cell for cell in row] for row in rows]
    names = [form["case"](name) for name in names]
    if form["index"]:
        names, rows = ["" if delimiter != " " else "index", *names], [[str(i), *row] for i, row in enumerate(rows)]
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=delimiter, lineterminator=form["ending"], quoting=form["quoting"])
    stream.write(form["title"].replace("\n", form["ending"]))
    if form["header"] is not None:
        stream.write(form["header"])
        writer.writerow(names)
    writer.writerows([*rows[:1], *[[]] * form["blank"], *rows[1:]])
    path.write_bytes(stream.getvalue().encode(form["encoding"]))


USES = [channel, profile, parity_check, permutation, constellation, points]
NAMED = [
    save_npz,
    scipy.io.savemat,
    save_v73,
    save_octave,
    save_hdf5,
    save_json,
    save_records,
    save_record_array,
    save_script,
]
FORMS = {
    "delimiter": [(",", False), (";", False), (";", True), ("\t", False), ("\t", True), (" ", False), (",", True)],
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"],
    "ending": ["\n", "\r\n", "\r"],
    "title": ["", "Büro, second floor\n", "# saved at 2.4 GHz\n\n", "Table 3: our results\n\n"],
    "header": ["", "# ", None],
    "case": [str, str.upper, str.lower],
    "quoting": [csv.QUOTE_MINIMAL, csv.QUOTE_ALL],
    **{switch: [False, True] for switch in ("index", "exponents", "blank")},
}
