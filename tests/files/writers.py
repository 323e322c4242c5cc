"""Files as other programs write them, made without the reader's code."""

import h5py
import numpy as np
import scipy.sparse


def save_v73(path, variables):
    """Save as MATLAB does: axes reversed, complex numbers as pairs, a dict as a struct, a list as a cell array."""

    def write(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, inner in value.items():
                write(node, key, inner)
        elif isinstance(value, list):
            pool = group.file.require_group("#refs#")
            references = [[write(pool, str(len(pool)), inner).ref] for inner in value]
            node, kind = group.create_dataset(name, data=references, dtype=h5py.ref_dtype), "cell"
        elif scipy.sparse.issparse(value):
            node, kind, value = group.create_group(name), "double", value.tocsc()
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            node["data"], node["ir"], node["jc"] = value.data, value.indices.astype("u8"), value.indptr.astype("u8")
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.array([[ord(each)] for each in value], "u2")), "char"
        else:
            data = np.ascontiguousarray(np.atleast_2d(value).T)
            data = data.view([("real", "f8"), ("imag", "f8")]) if data.dtype.kind == "c" else data
            node, kind = group.create_dataset(name, data=data, compression="gzip"), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            write(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_octave(path, variables):
    """Save as Octave 7's `save -hdf5` does: each variable is a group with a type and a value."""

    def write(parent, name, value):
        group = parent.create_group(name)
        group.attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
        if isinstance(value, range):
            kind, fields = "double_range", [(each, "f8") for each in ("base", "limit", "increment")]
            group["value"] = np.array((value[0], value[-1], value.step), fields)
        elif isinstance(value, str):
            kind, group["value"] = "sq_string", np.frombuffer(value.encode(), "i1")[:, None]
        elif scipy.sparse.issparse(value):
            kind, inner, value = "sparse matrix", group.create_group("value"), value.tocsc()
            inner["nr"], inner["nc"], inner["nz"] = *value.shape, value.nnz
            inner["data"], inner["ridx"], inner["cidx"] = (
                value.data[:, None],
                value.indices[:, None],
                value.indptr[:, None],
            )
        elif isinstance(value, np.ndarray) and not value.dtype.names:
            data = np.ascontiguousarray(np.atleast_2d(value).T)
            kind = "complex matrix" if data.dtype.kind == "c" else "matrix"
            group["value"] = data.view([("real", "f8"), ("imag", "f8")]) if data.dtype.kind == "c" else data
        else:
            inner = group.create_group("value")
            if isinstance(value, list):
                kind, inner["dims"], members = "cell", [len(value), 1], {f"_{i}": each for i, each in enumerate(value)}
            elif isinstance(value, dict):
                kind, members = "scalar struct", value
            else:
                kind, members = "struct", {field: list(value[field]) for field in value.dtype.names}
            for key, each in members.items():
                write(inner, key, each)
        group["type"] = np.bytes_(kind)

    with h5py.File(path, "w") as file:
        for name, value in variables.items():
            write(file, name, value)
