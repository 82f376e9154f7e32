/* The kernels for AVX-512F. */
#include "cpu.h"
#if X86_VARIANTS
#include <immintrin.h>
#define VARIANT kernels_avx512
#define VARIANT_NAME "avx512"
#define TARGET __attribute__((target("avx512f")))
#define WIDTH 8
typedef __m512d vec;
#define LOAD _mm512_loadu_pd
#define STORE _mm512_storeu_pd
#define SPLAT _mm512_set1_pd
#define ADD _mm512_add_pd
#define SUB _mm512_sub_pd
#define MUL _mm512_mul_pd
#define DIV _mm512_div_pd
#define FMA _mm512_fmadd_pd
#define MAX _mm512_max_pd
#define ABS _mm512_abs_pd
#define IF_ABOVE(a, b, yes, no) _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_GT_OQ), no, yes)
#define ANY_AT_LEAST(a, b) _mm512_cmp_pd_mask(a, b, _CMP_GE_OQ)
#include "kernels_body.h"
#endif
