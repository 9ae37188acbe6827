cdef extern from "engine/solver.h" nogil:
    enum: LANES, MOST_TERMS, KERNEL_COUNT, SCHEME_COUNT, AUTOMATIC, EFUQ_ABI_VERSION
    ctypedef enum Status:
        FINISHED, PAUSED, REVIEW, ABORTED, NOT_FINITE, STEP_TOO_SMALL
        NO_ROOM_FOR_SCHEME, NO_ROOM_FOR_CROSSINGS
    ctypedef int (*Callback)(void*, int, double, const double*, const double*, double*) noexcept

    ctypedef struct Layout:
        size_t cells, species, shared, directions, blocks, shared_at, length
    ctypedef struct Combination:
        const double* base
        int count
    ctypedef struct Elimination:
        size_t slots, diagonal_count
        const size_t* order
        const size_t* places
        const size_t* starts
        const size_t* columns
        const size_t* diagonal
    ctypedef struct Quadrature:
        size_t terms, nodes, skipped, entries
        const double* basis
        const double* weights
        const double* shares
    ctypedef struct Source:
        size_t terms, entry_count
        void* kernel
        const size_t* entries
        const size_t* rows
        const double* factors
    ctypedef struct System:
        Source source
        Quadrature quadrature
        const size_t* averaged
        Elimination elimination
        Layout layout
        int dense, hold_coupling, stage_terms, aborted
        size_t fields, field_depth, constant_count, varying_count
        size_t rows[KERNEL_COUNT]
        void* kernels[KERNEL_COUNT]
        Callback callback
        void* context
        const double* weights
        const double* constants
        const double* varying
        const size_t* varying_rows
        const size_t* row_starts
        const size_t* columns
        const size_t* entries
        long long rhs_calls, jacobian_calls
    ctypedef struct Tableau:
        double c[MOST_TERMS]
        double a[MOST_TERMS][MOST_TERMS]
        double error[MOST_TERMS]
        double rough[MOST_TERMS]
        double dense[4][MOST_TERMS]
    ctypedef struct Stepper:
        double t, h
        double* y
        double* y_next
    ctypedef struct Outputs:
        const double* times
        const size_t* rows
        size_t count, done, row_count
        double* states
        double* mean
        double* std
        size_t heaviest
        double* workspace
    ctypedef struct Snapshots:
        size_t capacity, count
        double* times
        double* states
    ctypedef struct StepLog:
        size_t capacity, count
        double* times
        double* values
    ctypedef struct Section:
        int active, peaks
        double level
        double* normal
        double* records
        size_t stop_after, count, capacity
    ctypedef struct Scheme:
        const Tableau* tableau
    ctypedef struct Stiffness:
        int choice
        double cost
    ctypedef struct Solver:
        Stiffness stiffness
        const double* switches
        size_t switch_count, workers
        System system
        Stepper stepper
        Outputs outputs
        Snapshots snapshots
        StepLog step_log
        Section section
        double* scratch
        double fault_time
        long long steps, rejected, implicit_steps, review_at

    const char* KERNEL_NAMES[KERNEL_COUNT]
    const char* SCHEME_METHODS[SCHEME_COUNT]
    const Scheme* SCHEMES[SCHEME_COUNT]
    Layout layout_of(size_t cells, size_t species, size_t shared, size_t directions)
    void pack(const Layout*, const double* flat, double* vector)
    void unpack(const Layout*, const double* vector, double* flat)
    void clear_spare_lanes(const Layout*, double* vector)
    void system_slope(System*, double t, const Combination* at, int with_tangents, double* slope)
    size_t outputs_workspace(const System*, size_t rows, size_t workers)
    int solver_allocate(Solver*)
    void solver_free(Solver*)
    int solver_reset(Solver*, double start, double end, const double* state,
                     const double* tangents, double rtol, const double* atol)
    Status solver_advance(Solver*, double seconds)
