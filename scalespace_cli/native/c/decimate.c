/* Vertical filtering that keeps every step-th row, for kernels too tall for the ring buffer of correlate.c. Source rows
 * are read in small groups, and each group is accumulated into all the output rows that it affects.
 */
#include "rows.h"

enum { GROUP = 24 };

static void add_group(const Reader *reader, Sum *sums, Tap *taps, const char *lines, Index stride, Index plane,
                      Index top, Index left, Index right) {
    const TapsJob *job = reader->job;
    Index bottom = smaller(top + GROUP, job->row_count), count = 0;
    Index first = larger(top - job->height + job->step, 0) / job->step;
    for (Index result = first; result < job->target.rows && result * job->step < bottom; result++) {
        Index start = result * job->step;
        char *target = row_of(&job->target, plane, result) + left * reader->size;
        Tap *own = taps;
        if (start < top) *taps++ = make_tap(reader, target, NULL, 1);
        for (Index row = larger(top, start); row < smaller(bottom, start + job->height); row++)
            *taps++ = make_tap(reader, lines + (row - top) * stride, NULL, job->vertical[row - start]);
        sums[count++] = (Sum){target, own, 0, taps - own};
    }
    Index next = smaller(job->rows[smaller(bottom, job->row_count - 1)].index,
                         job->rows[smaller(bottom + GROUP, job->row_count) - 1].index);
    reader->loops->sum_taps(sums, count, right - left, upcoming(&job->source, plane, next, GROUP, left, right));
}

Outcome decimate(const Loops *loops, const TapsJob *job) {
    Index stride = line_stride(job, job->tile), results = (job->height + GROUP) / job->step + 1;
    Reader reader = open_reader(loops, job, job->tile);
    char *lines = allocate_lines(GROUP * stride);
    Sum *sums = malloc((size_t)results * sizeof(Sum));
    Tap *taps = malloc((size_t)results * (GROUP + 1) * sizeof(Tap));

    Outcome outcome = reader.fill && lines && sums && taps ? DONE : NO_MEMORY;
    for (Index plane = 0; plane < job->source.planes; plane++)
        for (Index left = 0; left < job->source.samples; left += job->tile) {
            Index right = smaller(left + job->tile, job->source.samples);
            for (Index top = 0; top < job->row_count && outcome == DONE; top += GROUP) {
                for (Index row = top; row < smaller(top + GROUP, job->row_count); row++)
                    if (!read_row(&reader, lines + (row - top) * stride, plane, row, left, right)) outcome = BAD_DATA;
                add_group(&reader, sums, taps, lines, stride, plane, top, left, right);
            }
        }
    free(reader.fill);
    free(lines);
    free(sums);
    free(taps);
    return outcome;
}
