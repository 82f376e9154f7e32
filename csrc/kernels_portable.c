/* The kernels in plain C, for any CPU. */
#define VARIANT kernels_portable
#define VARIANT_NAME "portable"
#define TARGET
#define WIDTH 1
typedef double vec;
#define LOAD(p) (*(p))
#define STORE(p, a) (*(p) = (a))
#define SPLAT(a) ((double)(a))
#define ADD(a, b) ((a) + (b))
#define SUB(a, b) ((a) - (b))
#define MUL(a, b) ((a) * (b))
#define DIV(a, b) ((a) / (b))
#define FMA(a, b, c) ((a) * (b) + (c))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define ABS(a) fabs(a)
#define IF_ABOVE(a, b, yes, no) ((a) > (b) ? (yes) : (no))
#define ANY_AT_LEAST(a, b) ((a) >= (b))
#include "kernels_body.h"
