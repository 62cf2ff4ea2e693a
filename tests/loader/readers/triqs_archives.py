"""Archives laid out as each generation of TRIQS writes them."""

import numpy as np

LAYOUTS = (1, 2, 3)


def tag(node, name, layout):
    if layout == 1:
        node.attrs["TRIQS_HDF5_data_scheme"] = np.bytes_(name)
    else:
        node.attrs["Format"] = name


def add_mesh(group, kind, layout, beta, statistics, /, **members):
    if layout > 1:
        tag(group, f"Mesh{kind}", layout)
    domain = group if layout == 3 else group.create_group("domain")
    domain["beta"] = float(beta)
    domain["statistic"] = np.bytes_(statistics) if layout == 1 else statistics
    group.update(members)


def add_gf(parent, name, kind, values, layout=3, beta=10, statistics="F", mesh=None):
    group = parent.create_group(name)
    tag(group, f"Gf{kind}" if layout == 1 else "Gf", layout)
    if np.iscomplexobj(values):
        group["data"] = np.stack([values.real, values.imag], -1)
        group["data"].attrs["__complex__"] = "1"
    else:
        group["data"] = values
    size = {"ImTime": "n_tau", "Legendre": "max_n"}.get(kind, "size") if layout == 3 else "size"
    members = {size: len(values), **(mesh or {})}
    add_mesh(group.create_group("mesh"), kind, layout, beta, statistics, **members)
    if layout == 1:
        group["singularity/data"] = np.zeros((10, *values.shape[1:], 2))
    return group


def add_block_gf(parent, name, kind, blocks, layout=3, **options):
    group = parent.create_group(name)
    tag(group, "BlockGf", layout)
    if layout == 1:
        group["block_names"] = np.array(list(blocks), "S")
    else:
        group.update({f"block_names/{i}": label for i, label in enumerate(blocks)})
        tag(group["block_names"], "List", layout)
    for label, values in blocks.items():
        add_gf(group, label, kind, values, layout, **options)
    return group
