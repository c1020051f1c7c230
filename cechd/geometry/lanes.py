"""Rules out eight disks at once with vector instructions, before any exact test."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8


def _declare(typing_context: Any, record: Any, *numbers: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.FloatType(), LANES)

        def field(name: str) -> Any:
            start = builder.bitcast(arguments[0], ir.IntType(8).as_pointer())
            address = builder.gep(start, [ir.IntType(32)(record.offset(name))])
            return builder.load(builder.bitcast(address, vector.as_pointer()), align=4)

        def repeated(position: int) -> Any:
            lanes = vector(ir.Undefined)
            number = builder.fptrunc(builder.extract_value(arguments[1], position), ir.FloatType())
            for lane in range(LANES):
                lanes = builder.insert_element(lanes, number, ir.IntType(32)(lane))
            return lanes

        dx, dy = builder.fsub(field("x"), repeated(0)), builder.fsub(field("y"), repeated(1))
        reach = builder.fadd(field("r"), repeated(2))
        squared = builder.fadd(builder.fmul(dx, dx), builder.fmul(dy, dy))
        near = builder.fcmp_ordered("<=", squared, builder.fmul(reach, reach))
        return builder.zext(builder.bitcast(near, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(record, types.StarArgUniTuple(types.float64, 3)), generate


roughly_overlapping = cast(Callable[[Any, float, float, float], int], intrinsic(_declare))
"""Given a record with eight single-precision `x`, `y` and `r`, and one more disk as x, y and r:
a bit for each of the eight that overlaps it. The caller adds a margin to r for the rounding."""
