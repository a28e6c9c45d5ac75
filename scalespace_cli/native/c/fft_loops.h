/* The loops of dense_fft.c, on lines of complex numbers. line_loops.h includes this once for each `Real`. */

/* A radix-2 decimation-in-frequency butterfly: the sum, and the difference times `twiddle`. */
TARGET static void NAMED(butterfly)(ComplexLine first, ComplexLine second, Complex twiddle, Index count) {
    Vector *a_real = (Vector *)first.real, *a_imaginary = (Vector *)first.imaginary;
    Vector *b_real = (Vector *)second.real, *b_imaginary = (Vector *)second.imaginary;
    const Real cosine = (Real)twiddle.real, sine = (Real)twiddle.imaginary;
    for (Index v = 0; v * VECTOR_BYTES < count * (Index)sizeof(Real); v++) {
        Vector real = a_real[v], imaginary = a_imaginary[v], other_real = b_real[v], other_imaginary = b_imaginary[v];
        a_real[v] = real + other_real;
        a_imaginary[v] = imaginary + other_imaginary;
        b_real[v] = cosine * (real - other_real) - sine * (imaginary - other_imaginary);
        b_imaginary[v] = cosine * (imaginary - other_imaginary) + sine * (real - other_real);
    }
}

/* The inverse of `butterfly`, up to a factor of 2. */
TARGET static void NAMED(inverse_butterfly)(ComplexLine first, ComplexLine second, Complex twiddle, Index count) {
    Vector *a_real = (Vector *)first.real, *a_imaginary = (Vector *)first.imaginary;
    Vector *b_real = (Vector *)second.real, *b_imaginary = (Vector *)second.imaginary;
    const Real cosine = (Real)twiddle.real, sine = (Real)twiddle.imaginary;
    for (Index v = 0; v * VECTOR_BYTES < count * (Index)sizeof(Real); v++) {
        Vector real = a_real[v], imaginary = a_imaginary[v];
        Vector rotated_real = cosine * b_real[v] + sine * b_imaginary[v];
        Vector rotated_imaginary = cosine * b_imaginary[v] - sine * b_real[v];
        a_real[v] = real + rotated_real;
        a_imaginary[v] = imaginary + rotated_imaginary;
        b_real[v] = real - rotated_real;
        b_imaginary[v] = imaginary - rotated_imaginary;
    }
}

/* Correlates a line with `width` weights, `step` samples apart. It only reads ahead, so it can work in place. */
TARGET static void NAMED(correlate_complex)(ComplexLine line, const void *complex_weights, Index width, Index step,
                                            Index count) {
    enum { VECTORS = 4, CHUNK = VECTORS * VECTOR_BYTES };
    const Real(*weights)[2] = complex_weights;
    for (Index at = 0; at < count * (Index)sizeof(Real); at += CHUNK) {
        Vector real_total[VECTORS] = {0}, imaginary_total[VECTORS] = {0};
        for (Index k = 0, from = at; k < width; k++, from += step * (Index)sizeof(Real)) {
            const Vector *real = opaque_pointer(line.real + from), *imaginary = opaque_pointer(line.imaginary + from);
            for (int v = 0; v < VECTORS; v++) {
                real_total[v] += weights[k][0] * real[v] - weights[k][1] * imaginary[v];
                imaginary_total[v] += weights[k][0] * imaginary[v] + weights[k][1] * real[v];
            }
        }
        for (int v = 0; v < VECTORS; v++) {
            ((Vector *)(line.real + at))[v] = real_total[v];
            ((Vector *)(line.imaginary + at))[v] = imaginary_total[v];
        }
    }
}

/* Rounds integer sums to remove the FFT's error. False if any is 2^40 or more: its error would swamp its neighbours. */
TARGET static bool NAMED(finish_sums)(void *line, bool integer_sums, Index count) {
    Real *sums = line;
    int too_large = 0;
    for (Index i = 0; i < count; i++) {
        too_large |= !(sums[i] * sums[i] < (Real)0x1p80);
        sums[i] = integer_sums ? ROUNDED(sums[i]) : sums[i];
    }
    return !too_large;
}
