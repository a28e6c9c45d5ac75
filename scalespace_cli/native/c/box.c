/* A box filter by running sums: each step adds what enters the box and subtracts what leaves it. The samples must be
 * integers whose sums are exact in float64, or else rounding errors would accumulate.
 */
#include "rows.h"

/* Adds an extended row to the column sums, or subtracts it if `sign` is -1. */
static void add_row(const Reader *reader, char *columns, char *spare, Index plane, Index row, double sign) {
    const TapsJob *job = reader->job;
    Tap taps[] = {make_tap(reader, columns, NULL, 1), make_tap(reader, spare, NULL, sign)};
    read_row(reader, spare, plane, row, job->margin, job->margin + job->source.samples);
    reader->loops->sum_taps(&(Sum){columns, taps, 0, 2}, 1, job->source.samples, NOTHING_UPCOMING);
}

static void sum_plane(const Loops *loops, const Reader *reader, char *line, char *spare, Index plane) {
    const TapsJob *job = reader->job;
    const Image *source = &job->source, *target = &job->target;
    char *columns = line + job->margin * reader->size;
    Index right_margin = (job->width - 1) * job->channels - job->margin;

    memset(columns, 0, (size_t)(source->samples * reader->size));
    for (Index row = 0; row < job->row_count; row++) {
        const ExtendedSample *entering = job->rows + row, *leaving = row < job->height ? NULL : entering - job->height;
        if (leaving && leaving->weight == 1 && entering->weight == 1) {
            loops->update_column_sums((double *)columns, row_of(source, plane, entering->index),
                                      row_of(source, plane, leaving->index), source->type, source->samples);
        } else {
            add_row(reader, columns, spare, plane, row, 1);
            if (leaving) add_row(reader, columns, spare, plane, row - job->height, -1);
        }
        if (row + 1 < job->height) continue;

        reader->loops->load_extended(line, columns, FLOAT64, job->border, job->margin);
        reader->loops->load_extended(columns + source->samples * reader->size, columns, FLOAT64,
                                     job->border + job->margin, right_margin);
        loops->box_means((double *)spare, (const double *)line, target->samples, job->channels, job->width,
                         job->divisor);
        reader->loops->store(row_of(target, plane, row + 1 - job->height), target->type, spare, target->samples);
    }
}

Outcome sum_box(const Loops *loops, const TapsJob *job) {
    Index samples = job->target.samples + job->width * job->channels, stride = line_stride(job, samples);
    Reader reader = open_reader(loops, job, samples);
    char *lines = allocate_lines(2 * stride);
    Outcome outcome = reader.fill && lines ? DONE : NO_MEMORY;
    for (Index plane = 0; plane < job->target.planes && outcome == DONE; plane++)
        sum_plane(loops, &reader, with_aligned_samples(&reader, lines + stride), lines, plane);
    free(reader.fill);
    free(lines);
    return outcome;
}
