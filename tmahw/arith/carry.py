"""An adder that also does the logic in front of one operand, in the same LUT a bit."""

from amaranth import Cat, Const, Value


def add_into(plain: Value, shaped: Value, width: int, carry: Value | int = 0) -> Value:
    """The low `width` bits of `plain` + `shaped` + `carry`, all unsigned.

    A carry chain needs one operand as a net of its own, and `plain`, a register, is that already. Synthesis
    orders the operands of a sum as it likes but not those of a difference, so this is written as one.
    """
    plain, shaped = (Cat(operand, Const(0, width))[:width] for operand in (plain, shaped))
    return (Cat(carry, plain) - Cat(1, ~shaped))[1 : width + 1]
