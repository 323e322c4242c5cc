"""Sixteen frames side by side in float32: the vector type of the kernels. Only this package knows LLVM.

A *lane array* is a C-contiguous float32 array whose last axis, of length 16, is the frame. Kernels address it by
*row*, counting through all the other axes. A complex lane array ends in (2, 16), the real row before the imaginary
one. Hard bits are uint16 *words*, with frame i in bit i. Soft bits are ratios P(1)/P(0); see `soft`.

    @kernel
    def scale(samples, gain, out):           # (n, 2, 16), (16,), (n, 2, 16)
        for i in range(len(samples)):
            store(out, i, load_complex(samples, i) * load(gain, 0))
"""
