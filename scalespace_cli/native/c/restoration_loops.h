/* The proximal steps of the robust restoration; see native/restoration.py. vector_loops.h includes this. */
#include <math.h>

#include "restoration.h"

/* Inlined for one channel and for three, so that the loops over channels unroll and those over pixels vectorise. */
#define INLINE TARGET static inline __attribute__((always_inline))
#define EACH_CHANNEL(c) _Pragma("GCC unroll 3") for (int c = 0; c < channels; c++)
#ifdef __clang__
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif

INLINE float clamp(float value, float low, float high) {
    value = value < low ? low : value;
    return value > high ? high : value;
}

INLINE Outcome fit_data_of(const ProximalJob job, const int channels) {
    const Index size = job.rows * job.columns;
    float mixing[COLOURS][COLOURS];
    EACH_CHANNEL(c) EACH_CHANNEL(k) mixing[c][k] = job.mixing[c * channels + k];
    INDEPENDENT
    for (Index i = 0; i < size; i++) {
        float state[COLOURS], correction[COLOURS], max_step = job.max_step * job.scale[i];
        EACH_CHANNEL(c) state[c] = job.state[c * size + i] + job.relaxation * job.target[c * size + i];
        EACH_CHANNEL(k) {
            float sample = 0;
            EACH_CHANNEL(c) sample += mixing[c][k] * state[c];
            float residual = clamp(sample, job.low[k * size + i], job.high[k * size + i]) - sample;
            correction[k] = clamp(job.data_weight * residual, -max_step, max_step);
        }
        EACH_CHANNEL(c) {
            float step = 0;
            EACH_CHANNEL(k) step += mixing[c][k] * correction[k];
            job.target[c * size + i] = state[c] + 2 * step;
            job.state[c * size + i] = state[c] - job.relaxation * (state[c] + step);
        }
    }
    return DONE;
}

/* Shrinks the gradients of `count` pixels from `first` on, whose neighbours are at the offsets `below` and `right`.
 * `down` and `across` receive the reflected values, and hold one row per channel.
 */
INLINE void shrink_run(const ProximalJob job, const int channels, Index first, Index count, Index below, Index right,
                       float *down, float *across) {
    const Index size = job.rows * job.columns;
    float inverse[COLOURS];
    EACH_CHANNEL(c) inverse[c] = 1 / (job.thresholds[c] * job.thresholds[c]);
    INDEPENDENT
    for (Index x = 0; x < count; x++) {
        float vertical[COLOURS], horizontal[COLOURS], energy = 1e-20f;
        EACH_CHANNEL(c) {
            Index i = c * size + first + x;
            vertical[c] = job.state[i] + job.relaxation * (job.latent[i + below] - job.latent[i]);
            horizontal[c] = job.state[i + channels * size] + job.relaxation * (job.latent[i + right] - job.latent[i]);
            energy += inverse[c] * (vertical[c] * vertical[c] + horizontal[c] * horizontal[c]);
        }
        float shrinkage = clamp(1 - job.scale[first + x] / sqrtf(energy), 0, 1);
        EACH_CHANNEL(c) {
            Index i = c * size + first + x;
            down[c * job.columns + x] = (2 * shrinkage - 1) * vertical[c];
            across[c * job.columns + x] = (2 * shrinkage - 1) * horizontal[c];
            job.state[i] = (1 - job.relaxation * shrinkage) * vertical[c];
            job.state[i + channels * size] = (1 - job.relaxation * shrinkage) * horizontal[c];
        }
    }
}

INLINE Outcome shrink_gradient_of(const ProximalJob job, const int channels) {
    const Index columns = job.columns, size = job.rows * columns, line = channels * columns, last = columns - 1;
    float *lines = allocate_lines(3 * line * (Index)sizeof(float));
    if (!lines) return NO_MEMORY;
    float *above = lines, *down = lines + line, *across = lines + 2 * line;
    for (Index first = 0; first < size; first += columns) {
        Index below = first + columns < size ? columns : -first;
        shrink_run(job, channels, first, last, below, 1, down, across);
        shrink_run(job, channels, first + last, 1, below, -last, down + last, across + last);
        EACH_CHANNEL(c) {
            float *target = job.target + c * size + first, weight = job.weights[c];
            const Index at = c * columns;
            target[0] = weight * (above[at] - down[at] + across[at + last] - across[at]);
            for (Index x = 1; x < columns; x++)
                target[x] = weight * (above[at + x] - down[at + x] + across[at + x - 1] - across[at + x]);
        }
        float *spare = above;
        above = down;
        down = spare;
    }
    /* The grid is periodic, so the last row lies above the first. */
    EACH_CHANNEL(c)
    for (Index x = 0; x < columns; x++) job.target[c * size + x] += job.weights[c] * above[c * columns + x];
    free(lines);
    return DONE;
}

typedef float Row __attribute__((vector_size(BLOCK * sizeof(float)), aligned(sizeof(float)), may_alias));

/* cos(n pi / 16) / 2 */
#define C1 0.49039264f
#define C2 0.46193977f
#define C3 0.41573481f
#define C4 0.35355339f
#define C5 0.27778512f
#define C6 0.19134172f
#define C7 0.09754516f

/* The odd-frequency half of the DCT. Its matrix is symmetric, so the inverse uses it too. */
INLINE void odd_half(Row *to, int step, const Row *from, int from_step) {
    Row a = from[0], b = from[from_step], c = from[2 * from_step], d = from[3 * from_step];
    to[0] = C1 * a + C3 * b + (C5 * c + C7 * d);
    to[step] = C3 * a - C7 * b - (C1 * c + C5 * d);
    to[2 * step] = C5 * a - C1 * b + (C7 * c + C3 * d);
    to[3 * step] = C7 * a - C5 * b + (C3 * c - C1 * d);
}

/* The orthonormal DCT-II of each column of a block. */
INLINE void dct_columns(Row *to, const Row *from) {
    Row sums[4], differences[4];
    for (int n = 0; n < 4; n++) {
        sums[n] = from[n] + from[7 - n];
        differences[n] = from[n] - from[7 - n];
    }
    to[0] = C4 * (sums[0] + sums[3] + (sums[1] + sums[2]));
    to[4] = C4 * (sums[0] + sums[3] - (sums[1] + sums[2]));
    to[2] = C2 * (sums[0] - sums[3]) + C6 * (sums[1] - sums[2]);
    to[6] = C6 * (sums[0] - sums[3]) - C2 * (sums[1] - sums[2]);
    odd_half(to + 1, 2, differences, 1);
}

INLINE void add_idct_columns(Row *to, const Row *from) {
    Row outer = C4 * (from[0] + from[4]), inner = C4 * (from[0] - from[4]);
    Row outer_rotated = C2 * from[2] + C6 * from[6], inner_rotated = C6 * from[2] - C2 * from[6];
    Row even[4] = {outer + outer_rotated, inner + inner_rotated, inner - inner_rotated, outer - outer_rotated}, odd[4];
    odd_half(odd, 1, from + 1, 2);
    for (int n = 0; n < 4; n++) {
        to[n] += even[n] + odd[n];
        to[7 - n] += even[n] - odd[n];
    }
}

INLINE void combine(Row *to, const float *factors, const Row *basis) {
    *to = (factors[0] * basis[0] + factors[1] * basis[1] + (factors[2] * basis[2] + factors[3] * basis[3])) +
          (factors[4] * basis[4] + factors[5] * basis[5] + (factors[6] * basis[6] + factors[7] * basis[7]));
}

/* Shrinks one block in every channel. `rows` and `sums` hold the DCTs of rows, with channels `height` rows apart. */
INLINE void shrink_block(Row *sums, const Row *rows, Index height, const float *thresholds, float scale,
                         const int channels) {
    Row luma_energy[BLOCK];
    EACH_CHANNEL(c) {
        Row coefficients[BLOCK], energy[BLOCK + 2];
        const float inverse = 1 / (thresholds[c] * scale);
        dct_columns(coefficients, rows + c * height);
        for (int k = 0; k < BLOCK; k++) energy[k + 1] = (inverse * coefficients[k]) * (inverse * coefficients[k]);
        energy[1] *= (Row){0, 1, 1, 1, 1, 1, 1, 1};
        energy[0] = energy[2];
        energy[BLOCK + 1] = energy[BLOCK - 1];
        const float mean = coefficients[0][0];
        for (int k = 0; k < BLOCK; k++) {
            Row own = energy[k + 1];
            Row left = {own[1], own[0], own[1], own[2], own[3], own[4], own[5], own[6]};
            Row right = {own[1], own[2], own[3], own[4], own[5], own[6], own[7], own[6]};
            Row local_energy = own + 0.25f * (energy[k] + energy[k + 2] + (left + right));
            if (c == 0)
                luma_energy[k] = local_energy;
            else
                local_energy += 0.25f * luma_energy[k];
            local_energy *= 0.5f + 0.5f * local_energy;
            coefficients[k] *= local_energy / (local_energy + 1);
        }
        coefficients[0][0] = mean;
        add_idct_columns(sums + c * height, coefficients);
    }
}

/* The blocks that start in column `left`, at every fourth row from `top`. */
INLINE void shrink_band(const ProximalJob job, const int channels, Index left, Index top, const Row *basis,
                        const Row *transposed, Row *rows, Row *sums) {
    const Index height = job.rows + BLOCK, size = job.rows * job.columns;
    const bool wraps = left + BLOCK > job.columns;
    EACH_CHANNEL(c) {
        for (Index y = 0; y < job.rows; y++) {
            const float *line = job.state + c * size + y * job.columns;
            float wrapped[BLOCK];
            if (wraps)
                for (int x = 0; x < BLOCK; x++) wrapped[x] = line[(left + x) % job.columns];
            combine(rows + c * height + y, wraps ? wrapped : line + left, transposed);
        }
        memcpy(rows + c * height + job.rows, rows + c * height, BLOCK * sizeof(Row));
    }
    memset(sums, 0, (size_t)(channels * height) * sizeof(Row));
    const Index middle = (left + BLOCK / 2) % job.columns;
    for (Index y = top; y < job.rows; y += 4) {
        Index centre = y + BLOCK / 2 < job.rows ? y + BLOCK / 2 : y + BLOCK / 2 - job.rows;
        shrink_block(sums + y, rows + y, height, job.thresholds, job.scale[centre * job.columns + middle], channels);
    }
    EACH_CHANNEL(c) {
        const float overlap_weight = 1.0f / 8; /* Eight blocks cover each pixel. */
        for (Index y = 0; y < BLOCK; y++) sums[c * height + y] += sums[c * height + job.rows + y];
        for (Index y = 0; y < job.rows; y++) {
            float *line = job.target + c * size + y * job.columns;
            Row pixels;
            combine(&pixels, (const float *)(sums + c * height + y), basis);
            if (wraps)
                for (int x = 0; x < BLOCK; x++) line[(left + x) % job.columns] += overlap_weight * pixels[x];
            else
                *(Row *)(line + left) += overlap_weight * pixels;
        }
    }
}

INLINE Outcome shrink_blocks_of(const ProximalJob job, const int channels) {
    const Index size = job.rows * job.columns, band = channels * (job.rows + BLOCK);
    Row *rows = allocate_lines(2 * band * (Index)sizeof(Row));
    float *denoised = calloc((size_t)(channels * size), sizeof(float));
    if (rows && denoised) {
        Row basis[BLOCK], transposed[BLOCK], identity[BLOCK] = {0};
        for (int n = 0; n < BLOCK; n++) identity[n][n] = 1;
        dct_columns(basis, identity);
        for (int n = 0; n < BLOCK * BLOCK; n++) transposed[n / BLOCK][n % BLOCK] = basis[n % BLOCK][n / BLOCK];

        for (Index i = 0; i < channels * size; i++) job.state[i] += job.relaxation * job.latent[i];
        ProximalJob into_denoised = job;
        into_denoised.target = denoised;
        for (Index left = job.phase % 2; left < job.columns; left += 2)
            shrink_band(into_denoised, channels, left, (left / 2 + job.phase / 2) % 4, basis, transposed, rows,
                        rows + band);
        EACH_CHANNEL(c) {
            const float weight = job.weights[c];
            for (Index i = c * size; i < (c + 1) * size; i++) {
                job.target[i] += weight * (2 * denoised[i] - job.state[i]);
                job.state[i] -= job.relaxation * denoised[i];
            }
        }
    }
    Outcome outcome = rows && denoised ? DONE : NO_MEMORY;
    free(rows);
    free(denoised);
    return outcome;
}

TARGET static Outcome fit_data(const ProximalJob *job) {
    return job->channels == 1 ? fit_data_of(*job, 1) : fit_data_of(*job, COLOURS);
}
TARGET static Outcome shrink_gradient(const ProximalJob *job) {
    return job->channels == 1 ? shrink_gradient_of(*job, 1) : shrink_gradient_of(*job, COLOURS);
}
TARGET static Outcome shrink_blocks(const ProximalJob *job) {
    return job->channels == 1 ? shrink_blocks_of(*job, 1) : shrink_blocks_of(*job, COLOURS);
}

const RestorationLoops NARROW(restoration) = {fit_data, shrink_gradient, shrink_blocks};
