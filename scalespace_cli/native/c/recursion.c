/* Recursive (IIR) filters. A recursion cannot be vectorised along its line, so LANES lines are filtered side by side.
 * The state is always double: in float32, a pole near 1 does not preserve the image's mean.
 */
#include <math.h>

#include "samples.h"

enum {
    GATHER_LANES = 8,   /* Lanes gathered at once: they fill one cache line of the buffer. */
    RUN = 64,           /* Positions scattered for one lane before the next, so that the buffer stays in cache. */
    PREFETCH_ROWS = 16, /* The hardware prefetcher does not follow strides as long as a row. */
};

static void prefetch(const char *start, Index bytes) {
    for (Index at = 0; at < bytes; at += CACHE_LINE) __builtin_prefetch(start + at);
}

/* Line `n` runs down sample `n % samples` of plane `n / samples`. */
static char *line_start(const Image *image, Index line) {
    return row_of(image, line / image->samples, 0) + line % image->samples * image->sample_size;
}

static bool lanes_are_contiguous(const Image *image, Index line, Index lanes) {
    return lanes > 4 && line % image->samples + lanes <= image->samples;
}

static void gather(const Loops *loops, const RecursionJob *job, double *buffer, Index line, Index lanes) {
    const Image *source = &job->source;
    const Index *positions = job->positions, count = job->position_count, stride = source->row_stride;
    if (lanes_are_contiguous(source, line, lanes)) {
        const char *start = line_start(source, line);
        for (Index i = 0; i < count; i++) {
            prefetch(start + positions[smaller(i + PREFETCH_ROWS, count - 1)] * stride, lanes * source->sample_size);
            loops->float64->load(buffer + i * LANES, start + positions[i] * stride, source->type, lanes);
        }
        return;
    }
    for (Index first = 0; first < lanes; first += GATHER_LANES) {
        const char *starts[GATHER_LANES];
        for (Index lane = 0; lane < GATHER_LANES; lane++)
            starts[lane] = line_start(source, line + smaller(first + lane, lanes - 1));
        WITH_SAMPLE_TYPE(source->type, {
            for (Index i = 0; i < count; i++)
                for (Index lane = 0; lane < GATHER_LANES; lane++)
                    buffer[i * LANES + first + lane] = *(const Sample *)(starts[lane] + positions[i] * stride);
        })
    }
}

/* A recursion propagates NaN and infinity to the end of its line, so only the ends need checking. */
static bool ends_are_finite(const double *output, Index count, Index lanes) {
    for (Index lane = 0; lane < lanes; lane++)
        if (!isfinite(output[lane]) || !isfinite(output[(count - 1) * LANES + lane])) return false;
    return true;
}

static void scatter(const Loops *loops, const Image *target, const double *buffer, Index line, Index lanes) {
    if (lanes_are_contiguous(target, line, lanes)) {
        char *start = line_start(target, line);
        for (Index i = 0; i < target->rows; i++) {
            prefetch(start + smaller(i + PREFETCH_ROWS, target->rows - 1) * target->row_stride,
                     lanes * target->sample_size);
            loops->float64->store(start + i * target->row_stride, target->type, buffer + i * LANES, lanes);
        }
        return;
    }
    for (Index run = 0; run < target->rows; run += RUN)
        for (Index lane = 0; lane < lanes; lane++) {
            char *start = line_start(target, line + lane);
            Index stride = target->row_stride, stop = smaller(run + RUN, target->rows);
            WITH_SAMPLE_TYPE(
                target->type, for (Index i = run; i < stop; i++) {
                    double value = buffer[i * LANES + lane];
                    *(Sample *)(start + i * stride) = TO_SAMPLE(value);
                })
        }
}

/* The real and imaginary parts of each section's initial state, as weighted sums of the gathered rows and the fill. */
static void list_starts(const RecursionJob *job, Sum *sums, Tap *taps, const double *input, double *states) {
    Index slots = job->position_count + 1;
    for (Index half = 0; half < 4 * job->sections; half++) {
        sums[half] = (Sum){(char *)(states + half * LANES), taps, 0, 0};
        for (Index i = 0; i < slots; i++) {
            Complex start = job->starts[half / 2 * slots + i];
            double weight = half % 2 ? start.imaginary : start.real;
            if (weight == 0) continue;
            *taps++ = (Tap){(const char *)(input + i * LANES), NULL, {.float64 = weight}};
            sums[half].singles++;
        }
    }
}

static void run_sections(const Loops *loops, const RecursionJob *job, double *output, const double *window,
                         const double *states) {
    Index count = job->target.rows, last = (count - 1) * LANES;
    Tap centre = {(const char *)window, NULL, {.float64 = job->centre}};
    loops->float64->sum_taps(&(Sum){(char *)output, &centre, 0, 1}, 1, count * LANES, NOTHING_UPCOMING);
    for (Index i = 0; i < 2 * job->sections; i++) {
        Complex gain = job->gains[i];
        bool backward = i >= job->sections;
        if (gain.real == 0 && gain.imaginary == 0) continue;
        loops->run_section(output + backward * last, window + backward * last, count, backward ? -LANES : LANES,
                           job->poles[i % job->sections], gain, states + 2 * i * LANES, states + (2 * i + 1) * LANES);
    }
}

Outcome recurse(const Loops *loops, const RecursionJob *job) {
    Index slots = job->position_count + 1, halves = 4 * job->sections;
    double *input = allocate_lines((slots + job->target.rows + halves) * LANES * (Index)sizeof(double) + CHUNK_BYTES);
    Sum *sums = malloc((size_t)halves * sizeof(Sum));
    Tap *taps = malloc((size_t)(halves * slots) * sizeof(Tap));

    Outcome outcome = input && sums && taps ? DONE : NO_MEMORY;
    if (outcome == DONE) {
        double *fill = input + job->position_count * LANES, *output = fill + LANES;
        double *states = output + job->target.rows * LANES;
        list_starts(job, sums, taps, input, states);
        for (Index line = job->first_line; line < job->last_line && outcome == DONE; line += LANES) {
            Index lanes = smaller(LANES, job->last_line - line);
            gather(loops, job, input, line, lanes);
            for (Index lane = 0; lane < lanes; lane++) fill[lane] = job->fill[(line + lane) % job->channels];
            loops->float64->sum_taps(sums, halves, LANES, NOTHING_UPCOMING);
            run_sections(loops, job, output, input + job->first_position * LANES, states);
            if (!ends_are_finite(output, job->target.rows, lanes)) outcome = BAD_DATA;
            scatter(loops, &job->target, output, line, lanes);
        }
    }
    free(input);
    free(sums);
    free(taps);
    return outcome;
}
