/* The inner loops of the dense tableau, in one variant for each instruction set.
 *
 * Every length is a multiple of KERNEL_LANES, so no loop has a remainder. Callers pad their
 * vectors with entries that can never be chosen. */
#ifndef PIVOTLPCC_KERNELS_H
#define PIVOTLPCC_KERNELS_H

#define KERNEL_LANES 8
#define KERNEL_ROWS 4

typedef struct {
    const char *name;

    /* out = mask * base + sum of factors[t] * vectors[t]; returns |out|^2. With base NULL the first
     * term is left out. out may be base. This builds rows and columns. */
    double (*combine)(double *out, const double *base, const double *mask, const double *factors,
                      double *const *vectors, int count, int n);

    /* The rank-k update: combine on KERNEL_ROWS rows at once, so that each vector is read once for
     * all. Row r has the factors factors[t * KERNEL_ROWS + r], and no base is NULL. */
    void (*combine_block)(double *const *out, double *const *base, const double *mask,
                          const double *factors, double *const *vectors, int count, int n,
                          double *squares);

    /* out = sum of factors[t] * vectors[t], and sizes = the sum of the terms' magnitudes. */
    void (*combine_terms)(double *out, double *sizes, const double *factors,
                          double *const *vectors, int count, int n);

    /* The variables' part of a dual bound; _verify/bounds.pyx has the reasons. reduced and terms
     * come as A'y and its magnitudes, and leave as r = weight * cost - A'y and its. Returns the sum
     * of each r[j] times the bound that its sign picks, or times x[j] if it is rounding: at most
     * doubt[j] plus terms[j] times shares[0], or shares[1] where that bound is infinite. The sum of
     * the magnitudes is added to size. */
    double (*charge_bounds)(double *reduced, double *terms, const double *cost, double weight,
                            const double *doubt, const double *shares, const double *x,
                            const double *lower, const double *upper, double *size, int n);

    double (*dot)(const double *a, const double *b, int n);

    /* Harris's dual ratio test. up[j] and down[j] are the reduced costs of increasing and of
     * decreasing column j, and the first applies where sign * row[j] is positive. An infinite one
     * bars the move, and a negative one is a rounding error of zero. Among the ratios
     * cost / |row[j]| that are least to within slack, returns the column with the largest entry
     * above tiny, or -1. */
    int (*dual_ratio)(const double *row, double sign, const double *up, const double *down,
                      double tiny, double slack, int n);

    /* The first pass of dual_ratio: the greatest |row[j]| / (cost + slack), or 0. */
    double (*inverse_ratio)(const double *row, double sign, const double *up, const double *down,
                            double tiny, double slack, int n);

    /* Update the reduced costs: up -= step * row and down += step * row, neither below floor.
     * duals changes as up does, and has no floor. */
    void (*dual_update)(double *up, double *down, double *duals, const double *row, double step,
                        double floor, int n);

    /* column *= scale; then beta += step * column, and weight is raised to reference * column^2. */
    void (*primal_update)(double *beta, double *weight, double *column, double scale, double step,
                          double reference, int m);

    /* Dual pricing: of the rows violated by over slack, the best by violation^2 / weight, or -1. */
    int (*price)(const double *beta, const double *lower, const double *upper, const double *weight,
                 double slack, int m);
} Kernels;

/* The variants that this CPU can run, fastest first and the portable one last; then NULL. */
const Kernels *kernel_variant(int index);

#endif
