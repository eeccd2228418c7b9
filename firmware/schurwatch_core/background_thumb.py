# mypy: ignore-errors
"""The whitening loops for ARM."""

from .viper import micropython


@micropython.asm_thumb
def energy(r0, r1):  # errors, count
    mov(r2, r0)
    mov(r0, 0)
    mov(r3, 1)
    lsl(r3, r3, 15)  # the bias

    label(TWO)
    data(2, 0xCA30)  # ldm r2!, {r4, r5}
    sub(r4, r4, r3)
    mul(r4, r4)
    lsr(r4, r4, 8)
    add(r0, r0, r4)
    sub(r5, r5, r3)
    mul(r5, r5)
    lsr(r5, r5, 8)
    add(r0, r0, r5)
    sub(r1, 2)
    bne(TWO)


@micropython.asm_thumb
def amplify(r0, r1, r2, r3):  # errors, count, gain, shift
    mov(r5, 1)
    lsl(r5, r5, 15)  # the bias
    lsr(r4, r5, 2)
    sub(r4, 1)
    sub(r6, r5, r4)  # the least result
    add(r7, r5, r4)  # the greatest
    b(SAMPLE)

    label(TOO_LOW)
    mov(r4, r6)
    b(STORE)
    label(TOO_HIGH)
    mov(r4, r7)
    b(STORE)

    label(SAMPLE)
    ldr(r4, [r0, 0])
    sub(r4, r4, r5)
    mul(r4, r2)
    asr(r4, r3)
    adc(r4, r5)  # the last bit out rounds
    cmp(r4, r6)
    blt(TOO_LOW)
    cmp(r4, r7)
    bgt(TOO_HIGH)
    label(STORE)
    data(2, 0xC010)  # stm r0!, {r4}
    sub(r1, 1)
    bne(SAMPLE)
