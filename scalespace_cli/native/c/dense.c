/* A dense (non-separable) kernel, applied directly. Rows stream through a ring buffer, as in correlate.c. */
#include "rows.h"

/* The most products in one partial sum. A longer float32 sum of equal terms could drift by 1e-5. */
enum { LONGEST_SUM = 128 };

typedef struct {
    Reader reader;
    DenseKernel kernel;
    Index ring_rows, stride;
    char *ring, *block;
    const char **lines;
} DenseStream;

/* Lists the kernel's columns without their leading and trailing zeros, in groups that each make one partial sum. */
static void list_columns(DenseStream *stream, DenseColumn *columns, char *weights) {
    const TapsJob *job = stream->reader.job;
    Index size = stream->reader.size, count = 0, group = larger(LONGEST_SUM / job->height, 1);
    stream->reader.loops->load(weights, job->vertical, FLOAT64, job->width * job->height);
    for (Index x = 0; x < job->width; x++) {
        const double *column = job->vertical + x * job->height;
        Index top = 0, bottom = job->height;
        while (top < bottom && column[top] == 0) top++;
        while (top < bottom && column[bottom - 1] == 0) bottom--;
        if (top < bottom) {
            top = smaller(top, job->height - SHORTEST_COLUMN);
            columns[count++] = (DenseColumn){.shift = x * job->channels * size,
                                             .top = top,
                                             .height = larger(bottom - top, SHORTEST_COLUMN),
                                             .weights = weights + (x * job->height + top) * size};
        }
        if (count && (x + 1) % group == 0) columns[count - 1].ends_group = true;
    }
    stream->kernel = (DenseKernel){columns, count};
}

static bool stream_tile(DenseStream *stream, Index plane, Index left, Index right) {
    const TapsJob *job = stream->reader.job;
    const Image *target = &job->target;
    Index stop = right + (job->width - 1) * job->channels;

    for (Index top = 0, filled = 0; top < target->rows; top += DENSE_ROWS) {
        Index count = smaller(DENSE_ROWS, target->rows - top);
        for (; filled < top + count - 1 + job->height; filled++) {
            char *line = stream->ring + filled % stream->ring_rows * stream->stride;
            if (!read_row(&stream->reader, line, plane, filled, left, stop)) return false;
        }
        for (Index k = 0; k < stream->ring_rows; k++)
            stream->lines[k] = stream->ring + (top + k) % stream->ring_rows * stream->stride;

        char *sums[DENSE_ROWS];
        for (Index i = 0; i < DENSE_ROWS; i++) {
            char *spare = stream->block + i * stream->stride;
            sums[i] = i < count ? line_for(job, spare, plane, top + i, left) : spare;
        }
        Index next = job->rows[smaller(filled, job->row_count - 1)].index;
        stream->reader.loops->add_dense(sums, stream->lines, stream->kernel, right - left,
                                        upcoming(&job->source, plane, next, DENSE_ROWS, left, right));
        for (Index i = 0; i < count; i++) write_row(&stream->reader, sums[i], plane, top + i, left, right);
    }
    return true;
}

Outcome correlate_dense(const Loops *loops, const TapsJob *job) {
    Index line_samples = job->tile + (job->width - 1) * job->channels;
    Index ring_rows = job->height + DENSE_ROWS - 1, stride = line_stride(job, line_samples);
    char *memory = allocate_lines((ring_rows + DENSE_ROWS + 1) * stride);
    DenseColumn *columns = malloc((size_t)job->width * sizeof(DenseColumn));
    char *weights = malloc((size_t)(job->width * job->height) * sizeof(double));
    DenseStream stream = {.reader = open_reader(loops, job, line_samples),
                          .ring_rows = ring_rows,
                          .stride = stride,
                          .block = memory,
                          .lines = malloc((size_t)ring_rows * sizeof(char *))};

    Outcome outcome = stream.reader.fill && memory && columns && weights && stream.lines ? DONE : NO_MEMORY;
    if (outcome == DONE) {
        stream.ring = with_aligned_samples(&stream.reader, memory + DENSE_ROWS * stride);
        list_columns(&stream, columns, weights);
    }
    for (Index plane = 0; plane < job->target.planes; plane++)
        for (Index left = 0; left < job->target.samples && outcome == DONE; left += job->tile)
            if (!stream_tile(&stream, plane, left, smaller(left + job->tile, job->target.samples))) outcome = BAD_DATA;
    free(stream.reader.fill);
    free(stream.lines);
    free(memory);
    free(columns);
    free(weights);
    return outcome;
}
