/* Taps, streamed. Each source row is converted, extended and filtered horizontally into a ring of lines;
 * output rows are weighted sums of the ring. Nothing the size of the image is ever allocated.
 */
#include "core.h"

enum { BLOCK = 8 }; /* Output rows summed together. */

typedef struct {
    const TapsJob *job;
    const LineLoops *loops;
    Index size, margin;        /* Bytes in a value; samples that the horizontal taps reach to each side. */
    Index ring_rows, stride;   /* The ring has one line for each term in each row. */
    char *ring, *block;        /* `block` holds output rows on their way to another type. */
    char *line, *level;        /* Both run from -margin. */
    Sum *across;               /* One for each term. */
    Tap *taps;                 /* For the sums of one block. */
    const char **lines;        /* Scratch for `list_taps`. */
    double *weights;
    bool only_vertical;
} Stream;

static Tap make_tap(const Stream *stream, const char *first, const char *second, double weight) {
    Tap tap = {first, second, {.float64 = weight}};
    if (!stream->job->double_precision) tap.weight.float32 = (float)weight;
    return tap;
}

/* The sum of `groups` filters of `length` taps over the stream's scratch lines and weights.
 * Equal weights at opposite ends share a multiplication, zeros are dropped, and the tails come first.
 */
static Sum list_taps(const Stream *stream, char *target, Tap *taps, Index groups, Index length) {
    Sum sum = {target, taps, 0, 0};
    for (int paired = 1; paired >= 0; paired--)
        for (Index first = 0; first < groups * length; first += length)
            for (Index k = first, opposite = first + length - 1; k < first + length; k++, opposite--) {
                double weight = stream->weights[k];
                bool has_partner = k != opposite && weight == stream->weights[opposite];
                if (weight == 0 || has_partner != paired || (paired && k > opposite)) continue;
                *taps++ = make_tap(stream, stream->lines[k], stream->lines[opposite], weight);
                ++*(paired ? &sum.pairs : &sum.singles);
            }
    return sum;
}

static char *ring_line(const Stream *stream, Index slot, Index term) {
    return stream->ring + (slot * stream->job->terms + term) * stream->stride;
}

/* Samples [left - margin, right + margin) of one extended row, into `line`. */
static bool load_row(const Stream *stream, char *line, Index plane, Outside row, Index left, Index right) {
    const TapsJob *job = stream->job;
    const Image *source = &job->source;
    const char *samples = row_of(source, plane, row.index);
    Index start = left - stream->margin, stop = right + stream->margin;
    Index before = larger(-start, 0), after = larger(stop - source->samples, 0);
    Index inside = stop - start - before - after;

    stream->loops->load_outside(line, samples, source->type, job->beside + stream->margin - before, before);
    bool finite = stream->loops->load(line + before * stream->size, samples + (start + before) * source->sample_size,
                                      source->type, inside);
    stream->loops->load_outside(line + (before + inside) * stream->size, samples, source->type,
                                job->beside + stream->margin, after);
    if (row.weight != 1) {
        const char *level = stream->level + left % job->channels * stream->size;
        Tap taps[] = {make_tap(stream, line, NULL, row.weight), make_tap(stream, level, NULL, row.offset)};
        stream->loops->add_up(&(Sum){line, taps, 0, 2}, 1, stop - start, NULL, 0);
    }
    return finite;
}

static bool fill_ring_row(Stream *stream, Index plane, Index row, Index last_row, Index left, Index right) {
    const TapsJob *job = stream->job;
    Index slot = row % stream->ring_rows;
    if (stream->only_vertical) return load_row(stream, ring_line(stream, slot, 0), plane, job->rows[row], left, right);

    bool finite = load_row(stream, stream->line, plane, job->rows[row], left, right);
    for (Index term = 0; term < job->terms; term++) stream->across[term].target = ring_line(stream, slot, term);
    const char *next = row_of(&job->source, plane, job->rows[smaller(row + 1, last_row)].index);
    stream->loops->add_up(stream->across, job->terms, right - left, next + left * job->source.sample_size,
                          (right - left) * job->source.sample_size);
    return finite;
}

static Index first_row_for(const TapsJob *job, Index output_row) {
    return (output_row + job->first_phase) / job->phases * job->step;
}

static Sum vertical_sum(const Stream *stream, char *target, Tap *taps, Index output_row) {
    const TapsJob *job = stream->job;
    Index phase = (output_row + job->first_phase) % job->phases;
    for (Index term = 0; term < job->terms; term++) {
        memcpy(stream->weights + term * job->height, job->vertical + (term * job->phases + phase) * job->height,
               (size_t)job->height * sizeof(double));
        Index slot = first_row_for(job, output_row) % stream->ring_rows;
        for (Index k = 0; k < job->height; k++, slot = slot + 1 < stream->ring_rows ? slot + 1 : 0)
            stream->lines[term * job->height + k] = ring_line(stream, slot, term);
    }
    return list_taps(stream, target, taps, job->terms, job->height);
}

static bool stream_tile(Stream *stream, Index plane, Index left, Index right) {
    const TapsJob *job = stream->job;
    const Image *target = &job->target;
    bool direct = target->type == (job->double_precision ? FLOAT64 : FLOAT32);
    Index filled = 0, last_row = first_row_for(job, target->rows - 1) + job->height - 1;

    for (Index top = 0; top < target->rows; top += BLOCK) {
        Index count = smaller(BLOCK, target->rows - top);
        for (; filled < first_row_for(job, top + count - 1) + job->height; filled++)
            if (!fill_ring_row(stream, plane, filled, last_row, left, right)) return false;

        Sum sums[BLOCK];
        char *outputs[BLOCK];
        for (Index i = 0; i < count; i++) {
            outputs[i] = row_of(target, plane, top + i) + left * target->sample_size;
            sums[i] = vertical_sum(stream, direct ? outputs[i] : stream->block + i * stream->stride,
                                   stream->taps + i * job->terms * job->height, top + i);
        }
        stream->loops->add_up(sums, count, right - left, NULL, 0);
        if (!direct)
            for (Index i = 0; i < count; i++) stream->loops->store(outputs[i], target->type, sums[i].target, right - left);
    }
    return true;
}

static void prepare(Stream *stream, Index level_samples, Tap *horizontal_taps) {
    const TapsJob *job = stream->job;
    for (Index i = 0; i < level_samples; i += job->channels)
        stream->loops->load(stream->level + i * stream->size, job->level, FLOAT64, job->channels);
    for (Index term = 0; term < job->terms; term++) {
        for (Index k = 0; k < job->width; k++) {
            stream->lines[k] = stream->line + k * job->channels * stream->size;
            stream->weights[k] = job->horizontal[term * job->width + k];
        }
        stream->across[term] = list_taps(stream, NULL, horizontal_taps + term * job->width, 1, job->width);
    }
}

Outcome correlate(const Loops *loops, const TapsJob *job) {
    Stream stream = {
        .job = job,
        .loops = job->double_precision ? loops->float64 : loops->float32,
        .size = job->double_precision ? sizeof(double) : sizeof(float),
        .margin = job->width / 2 * job->channels,
        .ring_rows = job->height + (BLOCK - 2 + job->phases) / job->phases * job->step,
        .only_vertical = job->terms == 1 && job->width == 1 && job->horizontal[0] == 1,
    };
    /* An odd number of cache lines apart, the lines of the ring fall into different cache sets. */
    stream.stride = round_up(job->tile * stream.size, CHUNK_BYTES) + CACHE_LINE;
    Index line_samples = job->tile + 2 * stream.margin + job->channels;
    Index line_bytes = round_up((line_samples + job->channels) * stream.size + CHUNK_BYTES, CACHE_LINE);
    Index ring_bytes = stream.ring_rows * job->terms * stream.stride;
    Index vertical_taps = BLOCK * job->terms * job->height;
    size_t longest = (size_t)larger(job->terms * job->height, job->width);

    stream.ring = allocate_lines(ring_bytes + BLOCK * stream.stride + 2 * line_bytes);
    stream.across = malloc((size_t)job->terms * sizeof(Sum));
    stream.taps = malloc((size_t)(vertical_taps + job->terms * job->width) * sizeof(Tap));
    stream.lines = malloc(longest * sizeof(char *));
    stream.weights = malloc(longest * sizeof(double));

    Outcome outcome = NO_MEMORY;
    if (stream.ring && stream.across && stream.taps && stream.lines && stream.weights) {
        stream.block = stream.ring + ring_bytes;
        stream.line = stream.block + BLOCK * stream.stride;
        stream.level = stream.line + line_bytes;
        prepare(&stream, line_samples, stream.taps + vertical_taps);
        outcome = DONE;
        for (Index plane = 0; plane < job->source.planes && outcome == DONE; plane++)
            for (Index left = 0; left < job->source.samples && outcome == DONE; left += job->tile)
                if (!stream_tile(&stream, plane, left, smaller(left + job->tile, job->source.samples)))
                    outcome = BAD_DATA;
    }
    free(stream.ring);
    free(stream.across);
    free(stream.taps);
    free(stream.lines);
    free(stream.weights);
    return outcome;
}
