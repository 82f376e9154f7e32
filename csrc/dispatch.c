/* Pick the kernels at run time, so that one build serves every CPU. */
#include <stddef.h>

#include "cpu.h"
#include "kernels.h"

extern const Kernels kernels_portable, kernels_avx2, kernels_avx512;

const Kernels *kernel_variant(int index)
{
#if X86_VARIANTS
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx512f") && index-- == 0)
        return &kernels_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && index-- == 0)
        return &kernels_avx2;
#endif
    return index == 0 ? &kernels_portable : NULL;
}
