/* The lowest and the highest bit that is set in a word, which must not be zero. */
#ifndef PIVOTLPCC_BITS_H
#define PIVOTLPCC_BITS_H

#include <stdint.h>

#ifdef _MSC_VER
#include <intrin.h>

static inline int lowest_bit(uint64_t word)
{
    unsigned long bit;
    _BitScanForward64(&bit, word);
    return (int)bit;
}

static inline int highest_bit(uint64_t word)
{
    unsigned long bit;
    _BitScanReverse64(&bit, word);
    return (int)bit;
}
#else
static inline int lowest_bit(uint64_t word) { return __builtin_ctzll(word); }

static inline int highest_bit(uint64_t word) { return 63 - __builtin_clzll(word); }
#endif

#endif
