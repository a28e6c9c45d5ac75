/* A large dense kernel, applied by FFT down the columns and by direct correlation along the rows.
 *
 * Every step then works on whole lines, so nothing is transposed and channels stay interleaved. The kernel is real, so
 * two bands of the image share one FFT, as its real and imaginary parts.
 */
#include "rows.h"

typedef struct {
    Reader reader;
    const DenseFft *transform;
    char *lines; /* Those of the upper band, then those of the lower. */
    Index stride;
    Index results, samples; /* Line lengths in this tile, without and with the margins. */
} Bands;

static ComplexLine line_at(const Bands *bands, Index row) {
    char *real = bands->lines + row * bands->stride;
    return (ComplexLine){real, real + bands->transform->size * bands->stride};
}

/* FFT, filter and inverse FFT of the `count` lines from `first` on, which hold the frequencies congruent to `remainder`
 * modulo `size / count`. Depth-first recursion keeps the smaller stages in cache. No bit reversal is needed, because
 * the inverse undoes the forward ordering.
 */
static void filter_frequencies(const Bands *bands, Index first, Index count, Index remainder) {
    const TapsJob *job = bands->reader.job;
    const LineLoops *loops = bands->reader.loops;
    const DenseFft *transform = bands->transform;
    if (count == 1) {
        const char *weights = transform->response + remainder * job->width * 2 * bands->reader.size;
        loops->correlate_complex(line_at(bands, first), weights, job->width, job->channels, bands->results);
        return;
    }
    Index half = count / 2, step = transform->size / count;
    for (Index k = 0; k < half; k++)
        loops->butterfly(line_at(bands, first + k), line_at(bands, first + half + k), transform->twiddles[k * step],
                         bands->samples);
    filter_frequencies(bands, first, half, remainder);
    filter_frequencies(bands, first + half, half, remainder + step);
    for (Index k = 0; k < half; k++)
        loops->inverse_butterfly(line_at(bands, first + k), line_at(bands, first + half + k),
                                 transform->twiddles[k * step], bands->results);
}

static bool filter_tile(Bands *bands, Index plane, Index left, Index right) {
    const Reader *reader = &bands->reader;
    const TapsJob *job = reader->job;
    Index size = bands->transform->size, band_rows = size - job->height + 1;
    bands->results = right - left;
    bands->samples = bands->results + (job->width - 1) * job->channels;

    for (Index i = 0; i < 2 * size; i++) {
        char *line = bands->lines + i * bands->stride;
        Index row = i / size * band_rows + i % size, read = row < job->row_count ? bands->samples : 0;
        if (read && !read_row(reader, line, plane, row, left, left + read)) return false;
        memset(line + read * reader->size, 0, (size_t)(bands->stride - read * reader->size));
    }
    filter_frequencies(bands, 0, size, 0);
    for (Index row = 0; row < job->target.rows; row++) {
        char *line = bands->lines + (row / band_rows * size + row % band_rows) * bands->stride;
        if (!reader->loops->finish_sums(line, bands->transform->integer_sums, bands->results)) return false;
        write_row(reader, line, plane, row, left, right);
    }
    return true;
}

Outcome correlate_dense_fft(const Loops *loops, const TapsJob *job) {
    Index line_samples = job->tile + (job->width - 1) * job->channels, stride = line_stride(job, line_samples);
    Bands bands = {.reader = open_reader(loops, job, line_samples),
                   .transform = &job->transform,
                   .lines = aligned_alloc(CACHE_LINE, (size_t)(2 * job->transform.size * stride)),
                   .stride = stride};

    Outcome outcome = bands.reader.fill && bands.lines ? DONE : NO_MEMORY;
    for (Index plane = 0; plane < job->target.planes; plane++)
        for (Index left = 0; left < job->target.samples && outcome == DONE; left += job->tile)
            if (!filter_tile(&bands, plane, left, smaller(left + job->tile, job->target.samples))) outcome = BAD_DATA;
    free(bands.reader.fill);
    free(bands.lines);
    return outcome;
}
