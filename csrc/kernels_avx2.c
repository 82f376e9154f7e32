/* The kernels for AVX2 with FMA. */
#include "cpu.h"
#if X86_VARIANTS
#include <immintrin.h>
#define VARIANT kernels_avx2
#define VARIANT_NAME "avx2"
#define TARGET __attribute__((target("avx2,fma")))
#define WIDTH 4
typedef __m256d vec;
#define LOAD _mm256_loadu_pd
#define STORE _mm256_storeu_pd
#define SPLAT _mm256_set1_pd
#define ADD _mm256_add_pd
#define SUB _mm256_sub_pd
#define MUL _mm256_mul_pd
#define DIV _mm256_div_pd
#define FMA _mm256_fmadd_pd
#define MAX _mm256_max_pd
#define ABS(a) _mm256_andnot_pd(SPLAT(-0.0), a)
#define IF_ABOVE(a, b, yes, no) _mm256_blendv_pd(no, yes, _mm256_cmp_pd(a, b, _CMP_GT_OQ))
#define ANY_AT_LEAST(a, b) _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_GE_OQ))
#include "kernels_body.h"
#endif
