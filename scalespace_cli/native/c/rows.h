/* Shared by the FIR drivers: reading extended rows into lines, and writing results. */
#ifndef ROWS_H
#define ROWS_H

#include "core.h"

typedef struct {
    const TapsJob *job;
    const LineLoops *loops;
    Index size;  /* Of one value, in bytes. */
    char *fill; /* A line filled with the border constant, starting at the first channel. */
} Reader;

/* The stride is an odd number of cache lines, so that consecutive lines fall into different cache sets. */
static inline Index line_stride(const TapsJob *job, Index samples) {
    return round_up(samples * (job->double_precision ? 8 : 4), CHUNK_BYTES) + CHUNK_BYTES + CACHE_LINE;
}

/* For lines of up to `samples`. The caller frees `fill`, which is NULL if memory ran out. */
static inline Reader open_reader(const Loops *loops, const TapsJob *job, Index samples) {
    Reader reader = {job, job->double_precision ? loops->float64 : loops->float32, job->double_precision ? 8 : 4,
                     allocate_lines(line_stride(job, samples + 2 * job->channels))};
    for (Index i = 0; reader.fill && i < samples + job->channels; i += job->channels)
        reader.loops->load(reader.fill + i * reader.size, job->fill, FLOAT64, job->channels);
    return reader;
}

static inline Tap make_tap(const Reader *reader, const char *first, const char *second, double weight) {
    Tap tap = {first, second, {.float64 = weight}};
    if (!reader->job->double_precision) tap.weight.float32 = (float)weight;
    return tap;
}

/* Samples [start, stop) of an extended row, which begins with its left margin. False if any is not finite. */
static inline bool read_row(const Reader *reader, char *line, Index plane, Index row, Index start, Index stop) {
    const TapsJob *job = reader->job;
    const Image *source = &job->source;
    const char *samples = row_of(source, plane, job->rows[row].index);
    Index left = job->margin, right = left + source->samples;
    Index from = larger(start, left), to = smaller(stop, right), after = larger(start, right);

    if (start < left)
        reader->loops->load_extended(line, samples, source->type, job->border + start, smaller(stop, left) - start);
    bool finite =
        from >= to || reader->loops->load(line + (from - start) * reader->size,
                                          samples + (from - left) * source->sample_size, source->type, to - from);
    if (after < stop)
        reader->loops->load_extended(line + (after - start) * reader->size, samples, source->type,
                                     job->border + after - source->samples, stop - after);

    if (job->rows[row].weight != 1) {
        const char *fill = reader->fill + start % job->channels * reader->size;
        Tap taps[] = {make_tap(reader, line, NULL, job->rows[row].weight),
                      make_tap(reader, fill, NULL, job->rows[row].offset)};
        reader->loops->sum_taps(&(Sum){line, taps, 0, 2}, 1, stop - start, NOTHING_UPCOMING);
    }
    return finite;
}

/* Places a line in `memory` so that the samples after its left margin start on a cache line. */
static inline char *with_aligned_samples(const Reader *reader, char *memory) {
    Index margin_bytes = reader->job->margin * reader->size;
    return memory + round_up(margin_bytes, CACHE_LINE) - margin_bytes;
}

static inline char *target_at(const TapsJob *job, Index plane, Index row, Index left) {
    return row_of(&job->target, plane, row) + left * job->target.sample_size;
}

/* Where to accumulate an output row: in the target itself if that has the working precision, otherwise in `spare`. */
static inline char *line_for(const TapsJob *job, char *spare, Index plane, Index row, Index left) {
    bool direct = job->target.type == (job->double_precision ? FLOAT64 : FLOAT32);
    return direct ? target_at(job, plane, row, left) : spare;
}

static inline void write_row(const Reader *reader, char *line, Index plane, Index row, Index left, Index right) {
    const TapsJob *job = reader->job;
    char *samples = target_at(job, plane, row, left);
    if (job->divisor != 1) reader->loops->divide(line, job->divisor, right - left);
    if (line != samples) reader->loops->store(samples, job->target.type, line, right - left);
}

/* Samples [start, stop) of `count` rows to prefetch, clipped to the image. */
static inline Upcoming upcoming(const Image *image, Index plane, Index row, Index count, Index start, Index stop) {
    start = smaller(larger(start, 0), image->samples);
    stop = smaller(stop, image->samples);
    if (row >= image->rows) return NOTHING_UPCOMING;
    return (Upcoming){row_of(image, plane, row) + start * image->sample_size, smaller(count, image->rows - row),
                      (stop - start) * image->sample_size, image->row_stride};
}

#endif
