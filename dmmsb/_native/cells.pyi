from numpy import ndarray

def split_cells(
    body: bytes, delimiter: str, whole: list[bool]
) -> list[tuple[ndarray, ndarray | None]] | None: ...
