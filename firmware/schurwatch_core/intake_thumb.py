# mypy: ignore-errors
"""The intake's loops for ARM."""

from .viper import const, micropython

# The intake's words, as byte offsets.
_LENGTH = const(0)
_HISTORY = const(4)
_HALVINGS = const(8)
_FILLED = const(12)
_OFFSET = const(24)
_BLOCK = const(32)
_STRIDE = const(36)
_RINGS = const(44)


@micropython.asm_thumb
def copy_in(r0, r1, r2, r3):  # intake, counts, at, count
    lsl(r2, r2, 2)
    add(r1, r1, r2)
    ldr(r2, [r0, _STRIDE])
    lsl(r2, r2, 2)
    ldr(r4, [r0, _FILLED])
    lsl(r4, r4, 2)
    add(r0, r0, r4)
    add(r0, _RINGS)
    mov(r5, 1)
    lsl(r5, r5, 31)  # the bias, at the top of the word
    cmp(r3, 0)
    beq(DONE)

    label(SAMPLE)
    ldr(r4, [r1, 0])
    add(r1, r1, r2)
    lsl(r4, r4, 8)
    eor(r4, r5)
    lsr(r4, r4, 4)
    data(2, 0xC010)  # stm r0!, {r4}
    sub(r3, 1)
    bne(SAMPLE)
    label(DONE)


@micropython.asm_thumb
def hand_over(r0, r1, r2, r3):  # intake, out, first, up
    lsl(r2, r2, 2)
    add(r2, r2, r0)
    ldr(r4, [r0, _HISTORY])
    ldr(r5, [r0, _BLOCK])
    add(r4, r4, r5)  # samples to go
    ldr(r5, [r0, _OFFSET])
    lsl(r5, r3)
    mov(r6, 1)
    lsl(r6, r6, 29)
    sub(r6, r6, r5)  # the bias less the offset

    label(SCALE)
    data(2, 0xCA20)  # ldm r2!, {r5}
    lsl(r5, r3)
    add(r5, r5, r6)
    data(2, 0xC120)  # stm r1!, {r5}
    sub(r4, 1)
    bne(SCALE)

    ldr(r1, [r0, _HALVINGS])
    lsl(r1, r1, 7)
    add(r1, r1, r0)
    add(r1, _RINGS)  # to
    ldr(r3, [r0, _BLOCK])
    lsl(r2, r3, 2)
    add(r2, r2, r1)  # from
    ldr(r4, [r0, _LENGTH])
    sub(r3, r4, r3)
    str(r3, [r0, _FILLED])
    b(ANY_FOUR)

    label(ONE)
    data(2, 0xCA10)  # ldm r2!, {r4}
    data(2, 0xC110)  # stm r1!, {r4}
    sub(r3, 1)
    label(ANY_FOUR)
    lsl(r4, r3, 30)
    bne(ONE)

    label(FOUR)
    data(2, 0xCAF0)  # ldm r2!, {r4, r5, r6, r7}
    data(2, 0xC1F0)  # stm r1!, {r4, r5, r6, r7}
    sub(r3, 4)
    bne(FOUR)
