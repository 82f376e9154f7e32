cdef extern from "kernels.h" nogil:
    enum:
        KERNEL_LANES
        KERNEL_ROWS

    ctypedef struct Kernels:
        const char* name
        double (*combine)(double*, const double*, const double*, const double*, double**, int,
                          int) noexcept nogil
        void (*combine_block)(double**, double**, const double*, const double*, double**, int, int,
                              double*) noexcept nogil
        void (*combine_terms)(double*, double*, const double*, double**, int, int) noexcept nogil
        double (*charge_bounds)(double*, double*, const double*, double, const double*,
                                const double*, const double*, const double*, const double*,
                                double*, int) noexcept nogil
        double (*dot)(const double*, const double*, int) noexcept nogil
        int (*dual_ratio)(const double*, double, const double*, const double*, double, double,
                          int) noexcept nogil
        double (*inverse_ratio)(const double*, double, const double*, const double*, double, double,
                                int) noexcept nogil
        void (*dual_update)(double*, double*, double*, const double*, double, double,
                            int) noexcept nogil
        void (*primal_update)(double*, double*, double*, double, double, double, int) noexcept nogil
        int (*price)(const double*, const double*, const double*, const double*, double,
                     int) noexcept nogil


cdef const Kernels* chosen_kernels() except NULL


cdef inline int padded(int count) noexcept nogil:
    return (count + KERNEL_LANES - 1) & -KERNEL_LANES
