"""Read a text file that has the points along its lines, such as one line for each bin."""

import numpy as np

from .arrays import ArrayColumns
from .columns import Columns, Layout
from .stored import Stored
from .text import TextColumns


def transposed_columns(text: TextColumns, tag: str | None, layout: Layout) -> Columns:
    """Each line may start with a word that names its function; `tag` chooses among those."""
    has_tags = text.holds_words(0)
    if tag is not None and not has_tags:
        raise ValueError(f"the lines of {text.path} do not start with a name; drop --dataset")
    matrix = np.stack(text.read(range(has_tags, text.width)), axis=1)
    if has_tags:
        tags = text.read_labels(0)
        names = list(dict.fromkeys(tags.tolist()))
        if tag not in names and (tag is not None or len(names) > 1):
            raise ValueError(f"{text.path} holds {', '.join(names)}; choose one with --dataset")
        matrix = matrix[tags == (tag or names[0])]
    return ArrayColumns(text.path, Stored(matrix, text.stated(())), layout)
