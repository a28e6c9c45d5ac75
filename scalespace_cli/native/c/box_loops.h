/* The running sums of box.c, down the columns and along a row. vector_loops.h includes this. */

TARGET static void update_column_sums(double *restrict sums, const void *entering, const void *leaving, SampleType type,
                                      Index count) {
    WITH_SAMPLE_TYPE(type, {
        const Sample *restrict in = entering, *restrict out = leaving;
        for (Index i = 0; i < count; i++) sums[i] += in[i] - out[i];
    });
}

/* The sum of each run of `width` pixels, divided by `divisor`. Channels go four at a time, so a store may write up to
 * three values too many. The last channels are done first, so that the next pixel's values overwrite the excess.
 */
TARGET static void box_means(double *means, const double *line, Index count, Index channels, Index width,
                             double divisor) {
    typedef double Pixel __attribute__((vector_size(4 * sizeof(double)), aligned(sizeof(double)), may_alias));
    for (Index first = (channels - 1) / 4 * 4; first >= 0; first -= 4) {
        const double *behind = line + first, *ahead = behind + width * channels;
        Pixel total = {0};
        for (const double *pixel = behind; pixel < ahead; pixel += channels) total += *(const Pixel *)pixel;
        for (Index at = 0; at < count; at += channels) {
            *(Pixel *)(means + first + at) = total / divisor;
            total += *(const Pixel *)(ahead + at) - *(const Pixel *)(behind + at);
        }
    }
}
