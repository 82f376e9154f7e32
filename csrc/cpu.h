/* Whether the vector variants are built. Only their own functions use the wider instructions. */
#if defined(__x86_64__) && (defined(__GNUC__) || defined(__clang__))
#define X86_VARIANTS 1
#else
#define X86_VARIANTS 0
#endif
