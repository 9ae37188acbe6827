/* Each block's constants, laid out as the kernels read them. */
#include "system.h"

size_t tables_length(const System *s, size_t room) {
    return (room * s->constant_count + room / LANES + 1) * LANES;
}

Tables tables_in(const System *s, size_t room, double *memory) {
    Tables tables = {room, (size_t *)(memory + room * s->constant_count * LANES), memory};
    for (size_t b = 0; b < room; b++) {
        tables.holds[b] = 0;
        for (size_t i = 0; i < s->constant_count; i++, memory += LANES)
            EACH_LANE(l) memory[l] = s->constants[i];
    }
    return tables;
}

WIDE void fill_tables(const System *s, const double *varying, size_t count, double *values) {
    const size_t rows = s->varying_count, table = s->constant_count * LANES;
    for (size_t i = 0; i < rows; i++) {
        double *row = values + s->varying_rows[i] * LANES;
        for (size_t b = 0; b < count; b++)
            copy_lanes(varying + (b * rows + i) * LANES, row + b * table);
    }
}

const double *system_tables(System *s, size_t first, size_t count) {
    const size_t place = first % s->tables.room, table = s->constant_count * LANES;
    size_t *holds = s->tables.holds + place, kept = 0;
    double *values = s->tables.values + place * table;
    for (size_t b = 0; b < count; b++) {
        kept += holds[b] == 1 + first + b;
        holds[b] = 1 + first + b;
    }
    if (kept < count) fill_tables(s, s->varying + first * s->varying_count * LANES, count, values);
    return values;
}
