"""Plain versions of what the channel tests compare with."""

import h5py
import numpy as np

from turbo_eq.channel.responses import ChannelSet, FixedChannel


def assert_holds(channel, values, tolerance=1e-12):
    """`channel` is `values` scaled to unit mean energy: fixed if they have an odd number of axes, otherwise a set."""
    values = np.asarray(values)
    assert isinstance(channel, FixedChannel if values.ndim % 2 else ChannelSet), channel.summary
    held = channel.taps if values.ndim % 2 else channel.responses
    assert held.shape == values.shape, channel.summary
    np.testing.assert_allclose(held, values / np.sqrt(np.mean(np.sum(np.abs(values) ** 2, axis=-1))), atol=tolerance)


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
