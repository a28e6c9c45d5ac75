/* The steps of table_transform.c, on lines of complex numbers. line_loops.h includes this once for each `Real`. */

/* One butterfly of the forward transform: the sum, and the difference turned by `turn`. */
TARGET static void NAMED(split)(ComplexLine first, ComplexLine second, Complex turn, Index count) {
    Vector *a_real = (Vector *)first.real, *a_imaginary = (Vector *)first.imaginary;
    Vector *b_real = (Vector *)second.real, *b_imaginary = (Vector *)second.imaginary;
    const Real cosine = (Real)turn.real, sine = (Real)turn.imaginary;
    for (Index v = 0; v * VECTOR_BYTES < count * (Index)sizeof(Real); v++) {
        Vector real = a_real[v], imaginary = a_imaginary[v], other_real = b_real[v], other_imaginary = b_imaginary[v];
        a_real[v] = real + other_real;
        a_imaginary[v] = imaginary + other_imaginary;
        b_real[v] = cosine * (real - other_real) - sine * (imaginary - other_imaginary);
        b_imaginary[v] = cosine * (imaginary - other_imaginary) + sine * (real - other_real);
    }
}

/* Undoes `split`, but for a factor of 2. */
TARGET static void NAMED(merge)(ComplexLine first, ComplexLine second, Complex turn, Index count) {
    Vector *a_real = (Vector *)first.real, *a_imaginary = (Vector *)first.imaginary;
    Vector *b_real = (Vector *)second.real, *b_imaginary = (Vector *)second.imaginary;
    const Real cosine = (Real)turn.real, sine = (Real)turn.imaginary;
    for (Index v = 0; v * VECTOR_BYTES < count * (Index)sizeof(Real); v++) {
        Vector real = a_real[v], imaginary = a_imaginary[v];
        Vector turned_real = cosine * b_real[v] + sine * b_imaginary[v];
        Vector turned_imaginary = cosine * b_imaginary[v] - sine * b_real[v];
        a_real[v] = real + turned_real;
        a_imaginary[v] = imaginary + turned_imaginary;
        b_real[v] = real - turned_real;
        b_imaginary[v] = imaginary - turned_imaginary;
    }
}

/* Correlates a line with `width` weights that are `step` samples apart. It works in place, since it reads only ahead.
 */
TARGET static void NAMED(add_complex)(ComplexLine line, const void *complex_weights, Index width, Index step,
                                      Index count) {
    enum { VECTORS = 4, CHUNK = VECTORS * VECTOR_BYTES };
    const Real(*weights)[2] = complex_weights;
    for (Index at = 0; at < count * (Index)sizeof(Real); at += CHUNK) {
        Vector real_total[VECTORS] = {0}, imaginary_total[VECTORS] = {0};
        for (Index k = 0, from = at; k < width; k++, from += step * (Index)sizeof(Real)) {
            const Vector *real = settled(line.real + from), *imaginary = settled(line.imaginary + from);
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

/* Sums that are known to be `whole` lose what the transform did to their last digits. False if any is vast. */
TARGET static bool NAMED(finish_sums)(void *line, bool whole, Index count) {
    Real *sums = line;
    int vast = 0;
    for (Index i = 0; i < count; i++) {
        vast |= !(sums[i] * sums[i] < (Real)0x1p80);
        sums[i] = whole ? ROUNDED(sums[i]) : sums[i];
    }
    return !vast;
}
