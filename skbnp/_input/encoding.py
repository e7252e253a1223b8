"""Between a table's features and the kernel's blocks. A fitted estimator keeps its `Encoding`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._input.columns import COUNT_KINDS, Column
from skbnp._input.levels import LevelCoding
from skbnp._input.scaling import Scaling
from skbnp._jit import Floats, Ints
from skbnp._kernels.rows import GAP, Rows


class Encoding(NamedTuple):
    """`values` are those of a `Table`. A Gaussian feature with heaps has levels too.

    Its first level is "none of the heaps". A feature that is in no block is left out of the model,
    since `fit` saw one value of it, or none.
    """

    columns: list[Column]
    gaussian: Ints  # the features of the Gaussian block
    scaling: Scaling
    levels: LevelCoding
    rated: Ints  # the features of the block of rates
    constants: Floats  # the one value of each feature that is left out, or NaN, (features,)

    def to_plain(self) -> dict[str, Any]:
        """With no class of ours in it, for pickles."""
        inner = {"scaling": self.scaling._asdict(), "levels": self.levels._asdict()}
        return self._asdict() | inner | {"columns": [each._asdict() for each in self.columns]}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Encoding":
        """The inverse of `to_plain`."""
        inner: dict[str, Any] = {
            "scaling": Scaling(**plain["scaling"]),
            "levels": LevelCoding(**plain["levels"]),
        }
        inner["columns"] = [Column(**each) for each in plain["columns"]]
        return cls(**plain | inner)

    def block(self, values: NDArray[Any]) -> NDArray[Any]:
        """The Gaussian block's columns, with no copy if there are no others."""
        return values if self.gaussian.size == values.shape[1] else values[:, self.gaussian]

    def heaps(self, feature: int) -> tuple[float, ...]:
        """A feature's heaps."""
        (at,) = np.nonzero(self.gaussian == feature)
        return self.scaling.heaps[at[0]] if at.size else ()

    def level_codes(self, values: NDArray[Any], feature: int) -> Floats:
        """The level of each row in a feature that has levels, or NaN."""
        column = np.asarray(values[:, feature], dtype=np.float64)
        if not (heaps := self.heaps(feature)):
            return column
        codes = (column[:, None] == heaps) @ np.arange(1.0, len(heaps) + 1)
        return np.where(np.isnan(column), np.nan, codes)

    def exposure(self, codes: Any) -> Any:
        """Each group's scale of counts, against the mean group's."""
        return self.scaling.group_scale[codes] / self.scaling.group_scale[-1]

    def rows(self, values: NDArray[Any], codes: Ints) -> Rows:
        """The rows as the kernel takes them. A latent cell holds its recorded value, or 0."""
        standard, lower, upper = self.scaling.cells(self.block(values), codes)
        levels = [self.level_codes(values, feature) for feature in self.levels.paths]
        counts = np.array(values[:, self.rated], dtype=np.float64, order="C")
        return Rows(
            standard,
            codes,
            self.scaling.group_scale.size - 1,
            lower,
            upper,
            self.levels.cells(levels, len(values)),
            np.nan_to_num(counts, nan=GAP, copy=False),
            self.exposure(codes) if self.rated.size else np.zeros(0),
        )

    def log_volume(self, values: NDArray[Any]) -> Floats:
        """What each row's log likelihood in the kernel exceeds that in the data's units by."""
        return self.scaling.log_volume(self.block(values))

    def only(self, feature: int) -> "Encoding":
        """The encoding of one feature alone. Its levels keep their places."""
        (gaussian,), (rated,) = (
            np.nonzero(each == feature) for each in (self.gaussian, self.rated)
        )
        paths = {0: self.levels.paths[feature]} if feature in self.levels.paths else {}
        return Encoding(
            [self.columns[feature]],
            np.zeros_like(gaussian),
            self.scaling.take(gaussian),
            self.levels._replace(paths=paths),
            np.zeros_like(rated),
            self.constants[[feature]],
        )

    def decode(self, values: Floats) -> NDArray[Any]:
        """Complete rows with their levels for their codes: integers, floats, or else objects."""
        if all(each.kind in COUNT_KINDS for each in self.columns):
            return values if np.isnan(values).any() else values.astype(np.int64)
        has_text = any(each.levels is not None and each.numbers is None for each in self.columns)
        decoded = values.astype(object if has_text else np.float64)
        for feature, column in enumerate(self.columns):
            if column.levels is not None and column.levels.size:
                names = column.levels if has_text or column.numbers is None else column.numbers
                decoded[:, feature] = names.astype(object)[values[:, feature].astype(np.int64)]
        return decoded
