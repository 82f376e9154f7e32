/* The kernels, written once over a vector of WIDTH doubles.
 *
 * The including file defines VARIANT, VARIANT_NAME, TARGET, WIDTH, the type vec, and LOAD, STORE,
 * SPLAT, ADD, SUB, MUL, DIV, FMA, MAX, ABS, IF_ABOVE(a, b, yes, no) and ANY_AT_LEAST(a, b). */
#include <float.h>
#include <math.h>
#include <stddef.h>

#include "kernels.h"

TARGET static inline double sum_of(vec v)
{
    double lanes[WIDTH];
    STORE(lanes, v);
    for (int half = WIDTH / 2; half; half /= 2)
        for (int i = 0; i < half; i++)
            lanes[i] += lanes[i + half];
    return lanes[0];
}

TARGET static inline double max_of(vec v)
{
    double lanes[WIDTH];
    STORE(lanes, v);
    for (int half = WIDTH / 2; half; half /= 2)
        for (int i = 0; i < half; i++)
            lanes[i] = lanes[i + half] > lanes[i] ? lanes[i + half] : lanes[i];
    return lanes[0];
}

/* Entries j to j + span * WIDTH of combine. span is a constant, so the sums stay in registers. */
#define COMBINE_SPAN(span)                                                                         \
    for (; j + (span) * WIDTH <= n; j += (span) * WIDTH) {                                         \
        vec sums[span];                                                                            \
        for (int s = 0; s < (span); s++)                                                           \
            sums[s] = base ? MUL(LOAD(base + j + s * WIDTH), LOAD(mask + j + s * WIDTH)) : zero;   \
        for (int t = 0; t < count; t++) {                                                          \
            const vec factor = SPLAT(factors[t]);                                                  \
            const double *vector = vectors[t] + j;                                                 \
            for (int s = 0; s < (span); s++)                                                       \
                sums[s] = FMA(factor, LOAD(vector + s * WIDTH), sums[s]);                          \
        }                                                                                          \
        for (int s = 0; s < (span); s++) {                                                         \
            STORE(out + j + s * WIDTH, sums[s]);                                                   \
            squares[s & 3] = FMA(sums[s], sums[s], squares[s & 3]);                                \
        }                                                                                          \
    }

TARGET static double combine(double *out, const double *base, const double *mask,
                             const double *factors, double *const *vectors, int count, int n)
{
    const vec zero = SPLAT(0.0);
    vec squares[4] = {zero, zero, zero, zero};
    int j = 0;
    COMBINE_SPAN(8)
    COMBINE_SPAN(4)
    COMBINE_SPAN(2)
    COMBINE_SPAN(1)
    return sum_of(ADD(ADD(squares[0], squares[1]), ADD(squares[2], squares[3])));
}

#define BLOCK_SPAN(span)                                                                           \
    for (; j + (span) * WIDTH <= n; j += (span) * WIDTH) {                                         \
        vec sums[KERNEL_ROWS][span];                                                               \
        for (int r = 0; r < KERNEL_ROWS; r++)                                                      \
            for (int s = 0; s < (span); s++)                                                       \
                sums[r][s] = MUL(LOAD(base[r] + j + s * WIDTH), LOAD(mask + j + s * WIDTH));       \
        for (int t = 0; t < count; t++)                                                            \
            for (int s = 0; s < (span); s++) {                                                     \
                const vec entry = LOAD(vectors[t] + j + s * WIDTH);                                \
                for (int r = 0; r < KERNEL_ROWS; r++)                                              \
                    sums[r][s] = FMA(SPLAT(factors[t * KERNEL_ROWS + r]), entry, sums[r][s]);      \
            }                                                                                      \
        for (int r = 0; r < KERNEL_ROWS; r++)                                                      \
            for (int s = 0; s < (span); s++) {                                                     \
                STORE(out[r] + j + s * WIDTH, sums[r][s]);                                         \
                totals[r] = FMA(sums[r][s], sums[r][s], totals[r]);                                \
            }                                                                                      \
    }

TARGET static void combine_block(double *const *targets, double *const *sources, const double *mask,
                                 const double *factors, double *const *vectors, int count, int n,
                                 double *squares)
{
    double *out[KERNEL_ROWS], *base[KERNEL_ROWS];
    vec totals[KERNEL_ROWS];
    int j = 0;
    for (int r = 0; r < KERNEL_ROWS; r++)
        out[r] = targets[r], base[r] = sources[r], totals[r] = SPLAT(0.0);
#if WIDTH == 8 /* only AVX-512 has the registers for it */
    BLOCK_SPAN(4)
#endif
    BLOCK_SPAN(2)
    BLOCK_SPAN(1)
    for (int r = 0; r < KERNEL_ROWS; r++)
        squares[r] = sum_of(totals[r]);
}

#define TERMS_SPAN(span)                                                                           \
    for (; j + (span) * WIDTH <= n; j += (span) * WIDTH) {                                         \
        vec sums[span], magnitudes[span];                                                          \
        for (int s = 0; s < (span); s++)                                                           \
            sums[s] = magnitudes[s] = SPLAT(0.0);                                                  \
        for (int t = 0; t < count; t++) {                                                          \
            const vec factor = SPLAT(factors[t]), size = ABS(factor);                              \
            for (int s = 0; s < (span); s++) {                                                     \
                const vec entry = LOAD(vectors[t] + j + s * WIDTH);                                \
                sums[s] = FMA(factor, entry, sums[s]);                                             \
                magnitudes[s] = FMA(size, ABS(entry), magnitudes[s]);                              \
            }                                                                                      \
        }                                                                                          \
        for (int s = 0; s < (span); s++) {                                                         \
            STORE(out + j + s * WIDTH, sums[s]);                                                   \
            STORE(sizes + j + s * WIDTH, magnitudes[s]);                                           \
        }                                                                                          \
    }

TARGET static void combine_terms(double *out, double *sizes, const double *factors,
                                 double *const *vectors, int count, int n)
{
    int j = 0;
    TERMS_SPAN(4)
    TERMS_SPAN(2)
    TERMS_SPAN(1)
}

TARGET static double charge_bounds(double *reduced, double *terms, const double *cost,
                                   double weight, const double *doubt, const double *shares,
                                   const double *x, const double *lower, const double *upper,
                                   double *size, int n)
{
    const vec zero = SPLAT(0.0), finite = SPLAT(shares[0]), infinite = SPLAT(shares[1]);
    vec total = zero, sizes = zero;
    for (int j = 0; j < n; j += WIDTH) {
        const vec own = MUL(SPLAT(weight), LOAD(cost + j)), low = LOAD(lower + j);
        const vec r = SUB(own, LOAD(reduced + j)), term = ADD(LOAD(terms + j), ABS(own));
        const vec high = LOAD(upper + j), picked = IF_ABOVE(r, zero, low, high);
        const vec share = IF_ABOVE(ABS(picked), SPLAT(DBL_MAX), infinite, finite);
        const vec raised = MAX(LOAD(x + j), low), inside = IF_ABOVE(raised, high, high, raised);
        const vec limit = IF_ABOVE(ABS(r), FMA(share, term, LOAD(doubt + j)), picked, inside);
        STORE(reduced + j, r);
        STORE(terms + j, term);
        total = FMA(r, limit, total);
        sizes = FMA(term, ABS(limit), sizes);
    }
    *size += sum_of(sizes);
    return sum_of(total);
}

TARGET static double dot(const double *a, const double *b, int n)
{
    vec sums[KERNEL_LANES / WIDTH];
    for (int s = 0; s < KERNEL_LANES / WIDTH; s++)
        sums[s] = SPLAT(0.0);
    for (int j = 0; j < n; j += KERNEL_LANES)
        for (int s = 0; s < KERNEL_LANES / WIDTH; s++)
            sums[s] = FMA(LOAD(a + j + s * WIDTH), LOAD(b + j + s * WIDTH), sums[s]);
    for (int s = 1; s < KERNEL_LANES / WIDTH; s++)
        sums[0] = ADD(sums[0], sums[s]);
    return sum_of(sums[0]);
}

TARGET static inline double inverse_ratio(const double *row, double sign, const double *up,
                                          const double *down, double tiny, double slack, int n)
{
    const double *positive = sign > 0 ? up : down, *negative = sign > 0 ? down : up;
    const vec zero = SPLAT(0.0);
    /* Inverse ratios, so that a barred or tiny entry scores zero and needs no branch. */
    vec steepest = zero;
    for (int j = 0; j < n; j += WIDTH) {
        const vec entry = LOAD(row + j), size = ABS(entry);
        const vec cost = IF_ABOVE(entry, zero, LOAD(positive + j), LOAD(negative + j));
        const vec usable = IF_ABOVE(size, SPLAT(tiny), size, zero);
        steepest = MAX(steepest, DIV(usable, ADD(MAX(cost, zero), SPLAT(slack))));
    }
    return max_of(steepest);
}

TARGET static int dual_ratio(const double *row, double sign, const double *up, const double *down,
                             double tiny, double slack, int n)
{
    const double *positive = sign > 0 ? up : down, *negative = sign > 0 ? down : up;
    const vec zero = SPLAT(0.0);
    const double inverse = inverse_ratio(row, sign, up, down, tiny, slack, n) * (1.0 - 1e-15);
    if (!(inverse > 0.0))
        return -1;
    int best = -1;
    for (int j = 0; j < n; j += WIDTH) {
        const vec entry = LOAD(row + j);
        const vec cost = IF_ABOVE(entry, zero, LOAD(positive + j), LOAD(negative + j));
        if (!ANY_AT_LEAST(ABS(entry), MAX(MUL(cost, SPLAT(inverse)), SPLAT(tiny))))
            continue;
        for (int i = j; i < j + WIDTH; i++) {
            const double size = fabs(row[i]);
            if (size > tiny && size >= (row[i] > 0 ? positive : negative)[i] * inverse) {
                tiny = size;
                best = i;
            }
        }
    }
    return best;
}

TARGET static void dual_update(double *up, double *down, double *duals, const double *row,
                               double step, double floor, int n)
{
    for (int j = 0; j < n; j += WIDTH) {
        const vec change = MUL(SPLAT(step), LOAD(row + j));
        STORE(up + j, MAX(SUB(LOAD(up + j), change), SPLAT(floor)));
        STORE(down + j, MAX(ADD(LOAD(down + j), change), SPLAT(floor)));
        STORE(duals + j, SUB(LOAD(duals + j), change));
    }
}

TARGET static void primal_update(double *beta, double *weight, double *column, double scale,
                                 double step, double reference, int m)
{
    for (int i = 0; i < m; i += WIDTH) {
        const vec entry = MUL(LOAD(column + i), SPLAT(scale));
        STORE(column + i, entry);
        STORE(beta + i, FMA(entry, SPLAT(step), LOAD(beta + i)));
        STORE(weight + i, MAX(LOAD(weight + i), MUL(MUL(entry, entry), SPLAT(reference))));
    }
}

TARGET static int price(const double *beta, const double *lower, const double *upper,
                        const double *weight, double slack, int m)
{
    static const double counting[KERNEL_LANES] = {0, 1, 2, 3, 4, 5, 6, 7};
    const vec zero = SPLAT(0.0);
    vec scores = zero, rows = zero, index = LOAD(counting);
    for (int i = 0; i < m; i += WIDTH) {
        const vec value = LOAD(beta + i);
        const vec excess = MAX(SUB(LOAD(lower + i), value), SUB(value, LOAD(upper + i)));
        const vec violation = IF_ABOVE(excess, SPLAT(slack), excess, zero);
        const vec score = DIV(MUL(violation, violation), LOAD(weight + i));
        rows = IF_ABOVE(score, scores, index, rows);
        scores = MAX(score, scores);
        index = ADD(index, SPLAT(WIDTH));
    }
    double lane_scores[WIDTH], lane_rows[WIDTH], most = 0.0;
    STORE(lane_scores, scores);
    STORE(lane_rows, rows);
    int best = -1;
    for (int s = 0; s < WIDTH; s++) {
        if (lane_scores[s] > most || (lane_scores[s] == most && lane_rows[s] < best)) {
            most = lane_scores[s];
            best = (int)lane_rows[s];
        }
    }
    return best;
}

const Kernels VARIANT = {VARIANT_NAME, combine,       combine_block, combine_terms, charge_bounds,
                         dot,          dual_ratio,    inverse_ratio, dual_update,   primal_update,
                         price};
