"""What must be known of a sheet beside its values."""

from attrs import define, field


@define
class Survey:
    """Rows and columns count from 0."""

    title: str
    height: int = 0
    width: int = 0
    faults: dict[tuple[int, int], str] = field(factory=dict)  # errors, and unsaved formulas
    merges: list[tuple[tuple[int, int], tuple[int, int]]] = field(factory=list)  # two corners

    @property
    def cells(self) -> int:
        return self.height * self.width

    def reach(self, row: int, column: int) -> None:
        """This cell is filled."""
        if row >= self.height:
            self.height = row + 1
        if column >= self.width:
            self.width = column + 1
