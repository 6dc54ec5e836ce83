"""Line of sight across a floor plan, in exact whole-number arithmetic."""

from numpy import int64, uint64

from abmsim.engine.kernels.jit import inline, kernel
from abmsim.engine.kernels.space.layout import WALL, Walls


@inline
def zone_at(walls: Walls, x: int, y: int) -> int:
    """Return the zone of a point, or `WALL`."""
    return int(int64(walls.tiles[uint64(y >> walls.shift), uint64(x >> walls.shift)]))


@kernel
def _crosses_no_wall(walls: Walls, x: int, y: int, to_x: int, to_y: int) -> bool:
    """Return whether a segment touches no wall tile. Points are at the centres of their ticks."""
    tiles, side = walls.tiles, 1 << walls.shift
    column, line = x >> walls.shift, y >> walls.shift
    right, up = (1 if to_x > x else -1), (1 if to_y > y else -1)
    # In half ticks, how far it is to the next edge of a tile on each axis.
    to_column = abs(2 * (column + (right > 0)) * side - 2 * x - 1)
    to_line = abs(2 * (line + (up > 0)) * side - 2 * y - 1)
    while column != to_x >> walls.shift or line != to_y >> walls.shift:
        rule = to_column * abs(to_y - y) - to_line * abs(to_x - x)
        # Through a corner, the segment touches the tiles on both sides: no gap is diagonal.
        if rule == 0 and (tiles[line, column + right] == WALL or tiles[line + up, column] == WALL):
            return False
        if rule <= 0:
            column, to_column = column + right, to_column + 2 * side
        if rule >= 0:
            line, to_line = line + up, to_line + 2 * side
        if tiles[line, column] == WALL:
            return False
    return True


@kernel
def in_sight(walls: Walls, x: int, y: int, to_x: int, to_y: int) -> bool:
    """Return whether the straight line from an open point to another touches no wall."""
    column, line = x >> walls.shift, y >> walls.shift
    to_column, to_line = uint64(to_x >> walls.shift), uint64(to_y >> walls.shift)
    tiles = walls.tiles
    span = max(abs(int64(to_column) - column), abs(int64(to_line) - line))
    is_open = tiles[to_line, to_column] != WALL
    # The line to a neighbouring tile can touch only the two tiles that are next to both.
    no_corner = (tiles[uint64(line), to_column] != WALL) & (tiles[to_line, uint64(column)] != WALL)
    if (span < max(walls.clearance[uint64(line), uint64(column)], 2 * no_corner)) | (not is_open):
        return bool(is_open)
    return _crosses_no_wall(walls, x, y, to_x, to_y)
