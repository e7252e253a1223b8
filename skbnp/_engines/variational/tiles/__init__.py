"""The steps of a pass over one tile of rows. `../responsibilities.py` puts them in order.

| Word    | Meaning                                                                          |
|---------|----------------------------------------------------------------------------------|
| tile    | `TILE` rows, stored so that one instruction works on `WIDTH` of them, the *lanes* |
| run     | A tile's consecutive rows of one group, and of one site if there are shifts      |
| site    | A group as the shifts know it, even where the weights pool all groups            |
| option  | A column of the weights. Option i of a tile is atom `first_atom + i`             |
| logit   | A row's expected log weight plus its expected log density, under one option      |
| share   | A row's responsibility for an option: the softmax of its logits                  |
| entry   | What a cell adds to a logit linearly; see `_kernels/expected.py`                 |
| open    | Said of a cell that is a gap, or a value at a bound                              |

An index is cast to `uint64` in inner loops, which spares numba's test for a negative one.
"""
