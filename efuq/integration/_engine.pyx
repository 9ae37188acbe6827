# cython: language_level=3, auto_pickle=False
"""The bridge to the C engine. Its callers check shapes and pass contiguous arrays."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_WRITE, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.stdlib cimport free

from time import monotonic

import numpy as np

ABI_VERSION = EFUQ_ABI_VERSION
KERNELS = tuple([KERNEL_NAMES[i].decode() for i in range(<int>KERNEL_COUNT)])
METHODS = tuple([SCHEME_METHODS[i].decode() for i in range(<int>SCHEME_COUNT)])
cdef double SECONDS_BETWEEN_PAUSES = 0.1


class NotFinite(Exception):
    """The initial state or a tangent holds a NaN or an infinity."""


class Stuck(Exception):
    """No step succeeds. The arguments: time, state, step size, and any (time, state) at fault."""


cdef void* data(array) except? NULL:
    """Where an array's numbers are, for as long as the caller holds the array."""
    cdef Py_buffer buffer
    if array is None:
        return NULL
    PyObject_GetBuffer(array, &buffer, PyBUF_C_CONTIGUOUS)
    cdef void* start = buffer.buf
    PyBuffer_Release(&buffer)
    return start


cdef view(const double* start, size_t count):
    if count == 0:
        return np.empty(0)
    return np.frombuffer(PyMemoryView_FromMemory(<char*>start, count * sizeof(double), PyBUF_WRITE))


cdef int call_python(void* context, int kernel, double t, const double* x, const double* z,
                     double* out) noexcept with gil:
    cdef Engine engine = <Engine>context
    cdef System* system = &engine.solver.system
    cdef bint is_source = kernel == <int>KERNEL_COUNT
    cdef size_t rows = system.source.entry_count if is_source else system.rows[kernel]
    cdef size_t count = rows * (1 if system.dense else system.layout.blocks * LANES)
    try:
        # Copies, since a traceback may keep the arguments for longer than the workspace lives.
        view(out, count)[:] = engine.plan.evaluate(
            "parameter_jacobian" if is_source else KERNELS[kernel],
            t,
            view(x, system.layout.shared_at).copy(),
            view(z, system.layout.shared + system.fields).copy(),
        )
    except BaseException as error:
        engine.error = error
        return 1
    return 0


cdef class Engine:
    """A workspace for one system and number of tangents. It serves one run at a time."""

    cdef Solver solver
    cdef object plan, error
    cdef size_t size
    cdef readonly size_t directions

    def __cinit__(self, plan, size_t directions, size_t workers):
        cdef System* system = &self.solver.system
        self.plan = plan
        self.directions = directions
        self.size = plan.cells * plan.species + plan.shared
        system.layout = layout_of(plan.cells, plan.species, plan.shared, directions)
        system.dense = plan.dense
        system.hold_coupling = plan.hold_coupling
        system.fields = plan.fields
        system.field_depth = plan.field_depth
        system.averaged = <size_t*>data(plan.averaged) if len(plan.averaged) else NULL
        for index, name in enumerate(KERNELS):
            system.rows[index] = plan.rows.get(name, 0)
            # Asking for an address may build the kernel.
            is_wanted = directions or not name.startswith("tangent_")
            if is_wanted and plan.addresses is not None and name in plan.addresses:
                system.kernels[index] = <void*><size_t>plan.addresses[name]
        if plan.addresses is None:
            system.callback = <Callback>call_python
            system.context = <void*>self
        system.weights = <double*>data(plan.weights)
        system.constants = <double*>data(plan.constants)
        system.constant_count = len(plan.constants)
        system.varying = <double*>data(plan.varying)
        system.varying_rows = <size_t*>data(plan.varying_rows)
        system.varying_count = len(plan.varying_rows)
        system.row_starts = <size_t*>data(plan.row_starts)
        system.columns = <size_t*>data(plan.columns)
        system.entries = <size_t*>data(plan.entries)
        system.stage_terms = plan.stage_terms
        system.elimination.slots = len(plan.elimination.columns)
        system.elimination.order = <size_t*>data(plan.elimination.order)
        system.elimination.places = <size_t*>data(plan.elimination.places)
        system.elimination.starts = <size_t*>data(plan.elimination.starts)
        system.elimination.columns = <size_t*>data(plan.elimination.columns)
        system.elimination.diagonal = <size_t*>data(plan.elimination.diagonal)
        system.elimination.diagonal_count = len(plan.elimination.diagonal)
        system.quadrature.terms = plan.terms
        system.quadrature.nodes = plan.nodes
        system.quadrature.skipped = plan.skipped
        system.quadrature.entries = len(plan.entries)
        system.quadrature.basis = <double*>data(plan.basis)
        system.quadrature.weights = <double*>data(plan.node_weights)
        system.quadrature.shares = <double*>data(plan.shares)
        if plan.source is not None:
            system.source.terms = len(plan.source.entries)
            system.source.entry_count = plan.source.entry_count
            system.source.entries = <size_t*>data(plan.source.entries)
            system.source.rows = <size_t*>data(plan.source.rows)
            system.source.factors = <double*>data(plan.source.factors)
            if plan.addresses is not None:
                system.source.kernel = <void*><size_t>plan.addresses["parameter_jacobian"]
        self.solver.workers = workers
        self.solver.outputs.heaviest = plan.heaviest
        self.solver.stiffness.cost = plan.implicit_cost
        if not solver_allocate(&self.solver):
            raise MemoryError(
                f"There is no room to integrate {self.size} variables with {directions} tangents."
            )

    def __dealloc__(self):
        solver_free(&self.solver)

    cdef flat(self, const double* vector):
        result = np.empty(self.size)
        unpack(&self.solver.system.layout, vector, <double*>data(result))
        return result

    cdef reraise(self):
        error, self.error = self.error, None
        raise error

    def slope(self, double t, state):
        cdef Solver* solver = &self.solver
        cdef Combination at
        at.base = solver.stepper.y
        at.count = 0
        solver.system.aborted = 0
        pack(&solver.system.layout, <double*>data(state), solver.stepper.y)
        with nogil:
            system_slope(&solver.system, t, &at, 0, solver.stepper.y_next)
        if solver.system.aborted:
            self.reraise()
        return self.flat(solver.stepper.y_next)

    def run(self, state, tangents, double start, double end, double rtol, atol, times,
            bint keep_states, rows, section, progress, method, switches, size_t snapshots,
            step_log, review, long long review_every):
        cdef Solver* solver = &self.solver
        cdef Layout* layout = &solver.system.layout
        cdef Outputs* outputs = &solver.outputs
        cdef size_t k
        solver.stiffness.choice = <int>AUTOMATIC if method == "auto" else METHODS.index(method)
        solver.switches = <double*>data(switches)
        solver.switch_count = len(switches)
        if not solver_reset(solver, start, end, <double*>data(state), <double*>data(tangents),
                            rtol, <double*>data(atol)):
            raise NotFinite

        states = mean = std = values = None
        outputs.count, outputs.row_count = len(times), len(rows)
        if keep_states:
            states = np.empty((outputs.count, self.size))
        if outputs.row_count:
            mean, std = np.empty((2, outputs.count, outputs.row_count))
            values = np.empty(outputs_workspace(&solver.system, outputs.row_count, solver.workers))
        outputs.times = <double*>data(times)
        outputs.rows = <size_t*>data(rows)
        outputs.states = <double*>data(states)
        outputs.mean = <double*>data(mean)
        outputs.std = <double*>data(std)
        outputs.workspace = <double*>data(values)
        self.set_section(section)
        solver.snapshots.capacity = snapshots - snapshots % 2
        kept_times, kept = np.empty(snapshots), np.empty((snapshots, self.size))
        solver.snapshots.times = <double*>data(kept_times)
        solver.snapshots.states = <double*>data(kept)

        self.advance(progress, self.open_log(step_log), review, review_every)

        if tangents is not None:
            tangents = np.empty((self.directions, self.size))
            for k in range(self.directions):
                unpack(layout, solver.stepper.y + (1 + k) * layout.length,
                       <double*>data(tangents) + k * self.size)
        if outputs.done < outputs.count:
            states, mean, std = [
                None if each is None else each[:outputs.done] for each in (states, mean, std)
            ]
        crossing_times, crossing_states = self.take_crossings()
        return (
            (solver.stepper.t, self.flat(solver.stepper.y), tangents, states, mean, std,
             crossing_times, crossing_states,
             kept_times[:solver.snapshots.count], kept[:solver.snapshots.count]),
            (solver.steps, solver.rejected, solver.system.rhs_calls, solver.system.jacobian_calls,
             solver.system.rhs_calls * layout.cells, solver.implicit_steps),
        )

    cdef set_section(self, given):
        cdef Section* section = &self.solver.section
        section.active = given is not None
        if section.active:
            pack(&self.solver.system.layout, <double*>data(given.normal), section.normal)
            clear_spare_lanes(&self.solver.system.layout, section.normal)
            section.level = given.level
            section.peaks = bool(given.peaks)
            section.stop_after = given.stop_after or 0

    cdef take_crossings(self):
        cdef Section* section = &self.solver.section
        if not section.count:
            return np.empty(0), np.empty((0, self.size))
        records = view(section.records, section.count * (1 + self.size)).reshape(section.count, -1)
        found = records[:, 0].copy(), records[:, 1:].copy()
        free(section.records)
        section.records = NULL
        section.count = section.capacity = 0
        return found

    cdef open_log(self, request):
        cdef StepLog* log = &self.solver.step_log
        cdef size_t rows = self.solver.outputs.row_count
        log.count = 0
        log.capacity = 0 if request is None else request.length
        if request is None:
            return None
        times = np.empty(log.capacity)
        values = np.empty((2, log.capacity, rows)) if rows else np.empty((log.capacity, self.size))
        log.times, log.values = <double*>data(times), <double*>data(values)
        return request.take, times, values

    cdef empty_log(self, take, times, values):
        cdef size_t count = self.solver.step_log.count
        self.solver.step_log.count = 0
        take(times[:count].copy(), values[..., :count, :], self.flat(self.solver.stepper.y))

    cdef advance(self, progress, log, review, long long review_every):
        """`review` is told how the run stands every so many attempts, and may end it there."""
        cdef Solver* solver = &self.solver
        cdef Status status
        cdef double due = monotonic() + SECONDS_BETWEEN_PAUSES / 2
        solver.review_at = review_every
        while True:
            with nogil:
                status = solver_advance(solver, SECONDS_BETWEEN_PAUSES)
            if solver.step_log.count and (
                status == FINISHED
                or (status == PAUSED and solver.step_log.count == solver.step_log.capacity)
            ):
                self.empty_log(log[0], log[1], log[2])
            if status == REVIEW:
                solver.review_at += review_every
                if review(solver.stepper.t, self.flat(solver.stepper.y)):
                    return
            elif status != PAUSED:
                break
            PyErr_CheckSignals()
            if progress is not None and monotonic() >= due:
                due = monotonic() + SECONDS_BETWEEN_PAUSES / 2
                progress(solver.stepper.t)
        if status == ABORTED:
            self.reraise()
        if status == NO_ROOM_FOR_SCHEME:
            raise MemoryError(
                f"There is no room for implicit steps on {self.size} variables. "
                "Use fewer cells, or --integrator explicit."
            )
        if status == NO_ROOM_FOR_CROSSINGS:
            raise MemoryError(f"There is no room for more than {solver.section.count} crossings.")
        if status != FINISHED:
            fault = (solver.fault_time, self.flat(solver.scratch)) if status == NOT_FINITE else None
            raise Stuck(solver.stepper.t, self.flat(solver.stepper.y), solver.stepper.h, fault)


def tableau(method="explicit"):
    """The coefficients of a scheme whose tableau is a constant, padded with zeros."""
    cdef const Tableau* own = SCHEMES[<int>METHODS.index(method)].tableau
    if own == NULL:
        raise ValueError(f"The scheme {method!r} has no constant tableau.")
    return {
        "c": view(own.c, MOST_TERMS).copy(),
        "a": view(own.a[0], MOST_TERMS * MOST_TERMS).reshape(-1, MOST_TERMS).copy(),
        "error": view(own.error, MOST_TERMS).copy(),
        "rough": view(own.rough, MOST_TERMS).copy(),
        "dense": view(own.dense[0], 4 * MOST_TERMS).reshape(-1, MOST_TERMS).copy(),
    }
