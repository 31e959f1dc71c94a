"""The shapes in which a caller's vectors come, and go back."""

from ._arguments import Array


class Shape:
    """That of an array of one vector or many: (n,), (n, columns), or (...) + a field's shape."""

    def __init__(self, name: str, shape: tuple[int, ...], n: int, field: tuple[int, ...]) -> None:
        self.shape, self.n = shape, n
        is_field = bool(field) and shape[-len(field) :] == field
        if not is_field and (shape[:1] != (n,) or len(shape) > 2):
            others = f"{field}, (columns,) + that, " if field else ""
            raise ValueError(
                f"{name} has the shape {shape}, but the operator takes "
                f"{others}({n},) or ({n}, columns)"
            )
        self.side_by_side = not is_field and len(shape) == 2

    def split(self, array: Array) -> Array:
        """One row for each vector."""
        return array.T if self.side_by_side else array.reshape(-1, self.n)

    def join(self, rows: Array) -> Array:
        """The way back, without a copy. Any axes before the last two stay."""
        if self.side_by_side:
            return rows.swapaxes(-1, -2)
        return rows.reshape(rows.shape[:-2] + self.shape)
