/* Separable FIR filtering, streamed by rows. Each source row is converted, extended and filtered horizontally into a
 * ring buffer of lines. Output rows are weighted sums of those lines, so no image-sized buffer is needed.
 */
#include "rows.h"

enum { BLOCK = 8 }; /* Output rows summed together. */

typedef struct {
    Reader reader;
    const TapsJob *job;
    Index slant_margin;      /* Extra samples per ring line when the vertical taps run along a diagonal. */
    Index ring_rows, stride; /* The ring has one line for each term in each row. */
    char *ring, *line;
    char *block; /* Output rows that await conversion to the target's type. */
    Sum *across; /* One for each term. */
    Sum *down;   /* One for each phase, with addresses for a window that starts at the ring's first row. */
    Tap *taps;   /* For the sums of one block. */
} Stream;

/* Where the taps of a filter read: tap k of term t at `first + k * tap_step + t * term_step`. */
typedef struct {
    const char *first;
    Index tap_step, term_step;
} Layout;

/* Lists the taps of the sum of `terms` filters of `length` taps, whose weights are `weight_step` apart. Symmetric pairs
 * share a multiplication, zero weights are dropped, and the small outer taps are summed first.
 */
static Sum list_taps(const Stream *stream, Tap *taps, Layout layout, const double *weights, Index length, Index terms,
                     Index weight_step) {
    Sum sum = {NULL, taps, 0, 0};
    for (int paired = 1; paired >= 0; paired--)
        for (Index term = 0; term < terms; term++) {
            const double *weight = weights + term * weight_step;
            const char *first = layout.first + term * layout.term_step;
            for (Index k = 0, opposite = length - 1; k < (paired ? length / 2 : length); k++, opposite--) {
                if (weight[k] == 0 || paired != (k != opposite && weight[k] == weight[opposite])) continue;
                *taps++ = make_tap(&stream->reader, first + k * layout.tap_step, first + opposite * layout.tap_step,
                                   weight[k]);
                ++*(paired ? &sum.pairs : &sum.singles);
            }
        }
    return sum;
}

static char *ring_line(const Stream *stream, Index slot, Index term) {
    return stream->ring + (slot * stream->job->terms + term) * stream->stride;
}

static Index first_row_for(const TapsJob *job, Index output_row) {
    return (output_row + job->first_phase) / job->phases * job->step;
}

static bool only_vertical(const TapsJob *job) { return job->terms == 1 && job->width == 1 && job->horizontal[0] == 1; }

static bool fill_ring_row(Stream *stream, Index plane, Index row, Index left, Index right) {
    const TapsJob *job = stream->job;
    Index slot = row % stream->ring_rows, stop = right + stream->slant_margin + (job->width - 1) * job->channels;
    if (only_vertical(job)) return read_row(&stream->reader, ring_line(stream, slot, 0), plane, row, left, stop);

    bool finite = read_row(&stream->reader, stream->line, plane, row, left, stop);
    for (Index term = 0; term < job->terms; term++) stream->across[term].target = ring_line(stream, slot, term);
    Index next = job->rows[smaller(row + 1, job->row_count - 1)].index;
    stream->reader.loops->sum_row_taps(stream->across, job->terms, right - left + stream->slant_margin,
                                       upcoming(&job->source, plane, next, 1, left - job->margin, stop - job->margin));
    return finite;
}

/* The vertical sum for this row's phase, with its addresses rotated to where its input rows now lie in the ring. */
static Sum vertical_sum(const Stream *stream, char *target, Tap *taps, Index output_row) {
    const TapsJob *job = stream->job;
    Sum sum = stream->down[(output_row + job->first_phase) % job->phases];
    Index ring_bytes = stream->ring_rows * job->terms * stream->stride;
    Index rotation = first_row_for(job, output_row) % stream->ring_rows * job->terms * stream->stride;
    const char *wraps = stream->ring + ring_bytes - rotation;
    for (Index i = 0; i < sum.pairs + sum.singles; i++) {
        taps[i] = sum.taps[i];
        taps[i].first += taps[i].first < wraps ? rotation : rotation - ring_bytes;
        taps[i].second += taps[i].second < wraps ? rotation : rotation - ring_bytes;
    }
    return (Sum){target, taps, sum.pairs, sum.singles};
}

static bool stream_tile(Stream *stream, Index plane, Index left, Index right) {
    const TapsJob *job = stream->job;
    const LineLoops *loops = stream->reader.loops;
    const Image *target = &job->target;

    for (Index top = 0, filled = 0; top < target->rows; top += BLOCK) {
        Index count = smaller(BLOCK, target->rows - top);
        for (; filled < first_row_for(job, top + count - 1) + job->height; filled++)
            if (!fill_ring_row(stream, plane, filled, left, right)) return false;

        Sum sums[BLOCK];
        for (Index i = 0; i < count; i++) {
            char *line = line_for(job, stream->block + i * stream->stride, plane, top + i, left);
            sums[i] = vertical_sum(stream, line, stream->taps + i * job->terms * job->height, top + i);
        }
        /* Prefetch here only if there is no horizontal pass, which does its own prefetching. */
        Index next = job->rows[smaller(filled, job->row_count - 1)].index;
        loops->sum_taps(sums, count, right - left,
                        upcoming(&job->source, plane, next, only_vertical(job) * BLOCK * job->step, left, right));
        for (Index i = 0; i < count; i++) write_row(&stream->reader, sums[i].target, plane, top + i, left, right);
    }
    return true;
}

static Outcome stream_planes(Stream *stream, Tap *spare) {
    const TapsJob *job = stream->job;
    Index size = stream->reader.size, pixel = job->channels * size;
    Layout line = {stream->line, pixel, 0};
    for (Index term = 0; term < job->terms; term++, spare += job->width)
        stream->across[term] = list_taps(stream, spare, line, job->horizontal + term * job->width, job->width, 1, 0);
    Layout ring = {stream->ring + (job->slant < 0 ? stream->slant_margin * size : 0),
                   job->terms * stream->stride + job->slant * pixel, stream->stride};
    for (Index phase = 0; phase < job->phases; phase++, spare += job->terms * job->height)
        stream->down[phase] = list_taps(stream, spare, ring, job->vertical + phase * job->height, job->height,
                                        job->terms, job->phases * job->height);

    for (Index plane = 0; plane < job->target.planes; plane++)
        for (Index left = 0; left < job->target.samples; left += job->tile)
            if (!stream_tile(stream, plane, left, smaller(left + job->tile, job->target.samples))) return BAD_DATA;
    return DONE;
}

Outcome correlate(const Loops *loops, const TapsJob *job) {
    Index slant_margin = job->slant ? (job->height - 1) * job->channels : 0;
    Index line_samples = job->tile + slant_margin + (job->width - 1) * job->channels;
    Index ring_rows = job->height + (BLOCK - 2 + job->phases) / job->phases * job->step,
          stride = line_stride(job, job->tile + slant_margin);
    Index ring_bytes = ring_rows * job->terms * stride;
    Stream stream = {
        .reader = open_reader(loops, job, line_samples),
        .job = job,
        .slant_margin = slant_margin,
        .ring_rows = ring_rows,
        .stride = stride,
        .ring = allocate_lines(ring_bytes + BLOCK * stride + line_stride(job, line_samples) + CACHE_LINE),
        .across = malloc((size_t)(job->terms + job->phases) * sizeof(Sum)),
        .taps = malloc((size_t)(job->terms * ((BLOCK + job->phases) * job->height + job->width)) * sizeof(Tap)),
    };
    Outcome outcome = NO_MEMORY;
    if (stream.reader.fill && stream.ring && stream.across && stream.taps) {
        stream.down = stream.across + job->terms;
        stream.block = stream.ring + ring_bytes;
        stream.line = with_aligned_samples(&stream.reader, stream.block + BLOCK * stride);
        outcome = stream_planes(&stream, stream.taps + BLOCK * job->terms * job->height);
    }
    free(stream.reader.fill);
    free(stream.ring);
    free(stream.across);
    free(stream.taps);
    return outcome;
}
