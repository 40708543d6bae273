"""MATLAB's version 7.3, in files laid out as MATLAB does it."""

import io
import sys

import numpy as np
import pytest
from scipy import sparse

from coneprog import FileFormatError
from tests.support.format_samples import SEDUMI, parts, read_content

h5py = pytest.importorskip("h5py")

HEADER = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM"
CONE = {"A": sparse.csc_array([[1.0, 0], [2, 3]]), "b": [1.0, 2], "d": [0.0, 3], "gamma": -4.0}
FIELDS = {
    "f": [1.0, 2.0],
    "Aineq": [[1.0, 2], [3, 4], [5, 6]],
    "bineq": [5.0, 6, 7],
    "Aeq": sparse.csc_array((1, 2)),
    "beq": 0.0,
    "lb": np.zeros((0, 0)),
    "options": {"Display": "off"},
    "names": {"variables": np.array(["tea", "caf\xe9 \U0001f375"], object)},
}


def labelled(node, kind, **attributes):
    node.attrs.update(MATLAB_class=np.bytes_(kind), **attributes)
    return node


def references(group, name, values):
    store = group.file.require_group("#refs#")
    nodes = [
        put(store, f"{group.name}/{name}/{k}".replace("/", "_"), v) for k, v in enumerate(values)
    ]
    return group.create_dataset(name, data=[[node.ref] for node in nodes], dtype=h5py.ref_dtype)


def put(group, name, value):
    """A tuple of dicts is a struct array, and an array of objects a cell array."""
    if isinstance(value, dict | tuple):
        node = labelled(group.create_group(name), "struct")
        for field in value if isinstance(value, dict) else value[0]:
            if isinstance(value, dict):
                put(node, field, value[field])
            else:
                references(node, field, [item[field] for item in value])
        return node
    if isinstance(value, str):
        units = np.frombuffer(value.encode("utf-16-le"), "<u2")
        return labelled(group.create_dataset(name, data=units[:, None]), "char")
    if sparse.issparse(value):
        value, node = sparse.csc_array(value), group.create_group(name)
        node["jc"] = value.indptr.astype(np.uint64)
        if value.nnz:
            node["ir"], node["data"] = value.indices.astype(np.uint64), stored(value.data)
        return labelled(node, "double", MATLAB_sparse=np.uint64(value.shape[0]))
    value = np.atleast_2d(value)
    if value.dtype == object:
        return labelled(references(group, name, value.ravel()), "cell")
    if not value.size:
        node = group.create_dataset(name, data=np.uint64(value.shape))
        return labelled(node, "double", MATLAB_empty=np.uint8(1))
    return labelled(group.create_dataset(name, data=stored(value.T), compression="gzip"), "double")


def stored(values):
    if np.iscomplexobj(values):
        return np.ascontiguousarray(values).view([("real", float), ("imag", float)])
    return values.astype(float)


def content(variables, change=lambda file: None):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
        change(file)
    return HEADER + buffer.getvalue()[len(HEADER) :]


@pytest.mark.parametrize("cones", [(CONE, CONE), np.array([CONE, CONE])], ids=["structs", "cells"])
def test_a_problem_is_read_as_from_version_7(tmp_path, cones):
    old = read_content(tmp_path, "a.mat", FIELDS | {"socConstraints": np.array([CONE, CONE])})
    new = read_content(tmp_path, "a.mat", content({"problem": FIELDS | {"socConstraints": cones}}))
    assert parts(new) == parts(old)
    assert (new.names.variables, new.options.Display) == (("tea", "caf\xe9 \U0001f375"), "off")


@pytest.mark.parametrize("factor", [1, 1 + 2j])
def test_sedumi_data_are_read_as_from_version_7(tmp_path, factor):
    variables = {"A": sparse.csc_array([[factor, 2]]), "b": 1, "c": [3, factor]}
    for each in (SEDUMI, variables | {"K": {"f": 2, "xcomplex": [1, 2]}}):
        expected = parts(read_content(tmp_path, "a.mat", each))
        assert parts(read_content(tmp_path, "a.mat", content(each))) == expected


def link(file):
    file["ub"] = h5py.SoftLink("/f")


def ring(file):
    node = labelled(file.create_dataset("ub", (1, 1), h5py.ref_dtype), "cell")
    node[0, 0] = node.ref


def doubling(file):
    node = file["f"]
    for level in range(30):
        data = [[node.ref, node.ref]]
        node = labelled(file.create_dataset(f"#{level}", data=data, dtype=h5py.ref_dtype), "cell")
    file["ub"] = node


def array(kind="double", **settings):
    return lambda file: labelled(file.create_dataset("ub", **{"dtype": float} | settings), kind)


REFUSALS = {
    "a link": link,
    "contains itself": ring,
    "must hold numbers": doubling,
    "more arrays than it can hold": array("cell", shape=(10**6, 1), dtype=h5py.ref_dtype),
    "expands beyond": array(shape=(10**6, 10**6), chunks=(9, 9)),
    "expands beyond the limit": array(shape=(1, 1), maxshape=(None, 1), chunks=(10**8, 1)),
    "plug-in": array(shape=(1, 1), compression="lzf"),
    "lacks its numbers": array(shape=(1, 1), dtype="S3"),
    "holds no references": array("cell", shape=(1, 1)),
    "'ub' is a MATLAB object": array("table", shape=(1, 1)),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals(tmp_path, cause):
    with pytest.raises(FileFormatError, match=cause):
        read_content(tmp_path, "a.mat", content({"f": 1}, REFUSALS[cause]))


def test_no_other_file_is_read(tmp_path):
    (other := tmp_path / "other").write_bytes(bytes(8))
    outside = array(shape=(1, 1), external=[(str(other), 0, 8)])
    with pytest.raises(FileFormatError, match="needs another file"):
        read_content(tmp_path, "a.mat", content({"f": 1}, outside))


def test_cuts_are_noticed(tmp_path):
    data = content(FIELDS)
    for length in range(200, len(data), len(data) // 20):
        with pytest.raises(FileFormatError, match="cut off"):
            read_content(tmp_path, "a.mat", data[:length])


def test_without_h5py_the_extra_is_named(tmp_path, monkeypatch):
    data = content(FIELDS)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(FileFormatError, match=r"coneprog\[hdf5\].*-v7"):
        read_content(tmp_path, "a.mat", data)
