"""Symmetric band matrices, for the kernel. `band[i, d]` is the entry in row i and column i - d."""

from ..geometry import Array
from .compiling import inline
from .lanes import put, take

_ROUNDING = 1e-15  # of the diagonal: a smaller pivot is nothing but rounding


@inline
def factor(band: Array, rows: int) -> None:
    """Replace the matrix by its Cholesky factor L, with reciprocals on the diagonal.

    A row whose pivot is lost is cut loose. Dividing by what is left would overflow the next rows.
    """
    for i in range(rows):
        reach, whole = min(i, band.shape[1] - 1), band[i, 0] + 1e-300
        for d in range(reach, 0, -1):
            total = band[i, d]
            for k in range(d + 1, reach + 1):
                total -= band[i, k] * band[i - d, k - d]
            band[i, d] = total * band[i - d, 0]
            band[i, 0] -= band[i, d] ** 2
        if band[i, 0] <= _ROUNDING * whole:
            band[i, 0] = whole
            for d in range(1, reach + 1):
                band[i, d] = 0.0
        band[i, 0] = 1 / band[i, 0] ** 0.5


@inline
def forward(band: Array, vector: Array, rows: int) -> float:
    """Replace `vector` by L⁻¹ `vector`, and return its squared length."""
    square = 0.0
    for i in range(rows):
        total = vector[i]
        for d in range(1, min(i + 1, band.shape[1])):
            total -= band[i, d] * vector[i - d]
        vector[i] = total * band[i, 0]
        square += vector[i] ** 2
    return square


@inline
def forward_all(band: Array, matrix: Array, rows: int, columns: int) -> None:
    """As `forward`, for the first `columns` of `matrix`, whose width is a multiple of four."""
    for i in range(rows):
        for j in range(0, columns, 4):
            total = take(matrix[i], j)
            for d in range(min(i, band.shape[1] - 1), 0, -1):
                total = total - band[i, d] * take(matrix[i - d], j)
            put(matrix[i], j, band[i, 0] * total)


@inline
def backward(band: Array, vector: Array, rows: int) -> None:
    """Replace `vector` by L⁻ᵀ `vector`."""
    for i in range(rows - 1, -1, -1):
        vector[i] *= band[i, 0]
        for d in range(1, min(i + 1, band.shape[1])):
            vector[i - d] -= band[i, d] * vector[i]


@inline
def invert(band: Array, inverse: Array, rows: int) -> None:
    """The band of the inverse, from the factor, by Takahashi's recursion."""
    for j in range(rows - 1, -1, -1):
        reach, diagonal = min(rows - j, band.shape[1]), band[j, 0]
        for d in range(1, reach):
            total = 0.0
            for k in range(1, d):
                total += band[j + k, k] * inverse[j + d, d - k]
            for k in range(d, reach):
                total += band[j + k, k] * inverse[j + k, k - d]
            inverse[j + d, d] = -total * band[j, 0]
            diagonal -= band[j + d, d] * inverse[j + d, d]
        inverse[j, 0] = diagonal * band[j, 0]
