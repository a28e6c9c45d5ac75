/* Equal weights, by running sums: each step adds what enters the box and takes away what leaves it. The samples
 * must be whole numbers whose sums the precision holds exactly, or else rounding errors would pile up.
 */
#include "rows.h"

static void sum_plane(const Reader *reader, char *lines, Index stride, Index plane) {
    const TapsJob *job = reader->job;
    const Index count = job->target.samples + (job->width - 1) * job->channels;
    char *columns = lines, *entering = lines + stride, *leaving = lines + 2 * stride, *sums = lines + 3 * stride;
    Tap taps[] = {make_tap(reader, columns, NULL, 1), make_tap(reader, entering, NULL, 1),
                  make_tap(reader, leaving, NULL, -1)};

    memset(columns, 0, (size_t)stride);
    for (Index row = 0; row < job->row_count; row++) {
        bool full = row >= job->height;
        read_row(reader, entering, plane, row, 0, count);
        if (full) read_row(reader, leaving, plane, row - job->height, 0, count);
        Index next = job->rows[smaller(row + 1, job->row_count - 1)].index;
        reader->loops->add_up(&(Sum){columns, taps, 0, 2 + full}, 1, count,
                              upcoming(&job->source, plane, next, 1, 0, job->source.samples));
        if (row + 1 < job->height) continue;
        reader->loops->slide(sums, columns, job->target.samples, job->channels, job->width);
        write_row(reader, sums, plane, row + 1 - job->height, 0, job->target.samples);
    }
}

Outcome sum_box(const Loops *loops, const TapsJob *job) {
    Index samples = job->target.samples + (job->width - 1) * job->channels, stride = line_stride(job, samples);
    Reader reader = open_reader(loops, job, samples);
    char *lines = allocate_lines(4 * stride);
    Outcome outcome = reader.level && lines ? DONE : NO_MEMORY;
    for (Index plane = 0; plane < job->target.planes && outcome == DONE; plane++)
        sum_plane(&reader, lines, stride, plane);
    free(reader.level);
    free(lines);
    return outcome;
}
