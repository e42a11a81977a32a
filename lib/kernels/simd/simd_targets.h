// The instruction sets that Highway compiles each kernel for. The build puts this file before
// every kernel source.
#pragma once

// Keep the scalar path even where the baseline has vectors, so that it can be tested.
#define HWY_COMPILE_ALL_ATTAINABLE

// The bit above HWY_NEON is NEON without AES, which only newer Highway has a name for.
#define HWY_DISABLED_TARGETS                                                                       \
    (~(HWY_AVX3 | HWY_AVX2 | HWY_NEON | (HWY_NEON << 1) | HWY_EMU128 | HWY_SCALAR))
