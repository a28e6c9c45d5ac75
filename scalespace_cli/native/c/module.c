/* The extension module, and the bindings of the filter drivers. Each binding validates its buffers, builds a job, and
 * runs it with the GIL released.
 */
#include "binding.h"

/* The only place where an instruction set is chosen. NULL if the name is unknown or the processor lacks the set. */
static const Loops *find_loops(const char *name) {
#ifdef __x86_64__
    const bool has_avx2 = __builtin_cpu_supports("avx2"); /* The AVX-512 table includes some AVX2 loops. */
    if (!strcmp(name, "avx512") && has_avx2 && __builtin_cpu_supports("avx512f") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
        return &avx512_loops;
    if (!strcmp(name, "avx2") && has_avx2) return &avx2_loops;
#endif
    return strcmp(name, "baseline") ? NULL : &baseline_loops;
}

int named_loops(PyObject *name, void *loops) {
    const char *text = PyUnicode_AsUTF8AndSize(name, NULL);
    if (text && (*(const Loops **)loops = find_loops(text))) return 1;
    if (text) PyErr_Format(PyExc_ValueError, "this processor does not run the loops %s", text);
    return 0;
}

static bool as_image(const Py_buffer *view, Image *image) {
    static const char formats[] = "BHfd"; /* In the order of SampleType. */
    /* The format starts with a byte order if the dtype had an explicit one, even when that is the native order. */
    const char *code = view->format + (view->format[0] == (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>'));
    const char *format = strlen(code) == 1 ? strchr(formats, code[0]) : NULL;
    if (!format || view->ndim != 3 || view->len == 0) return false;
    *image = (Image){view->buf,        (SampleType)(format - formats),
                     view->shape[0],   view->shape[1],
                     view->shape[2],   view->strides[0],
                     view->strides[1], view->itemsize};
    return image->samples == 1 || view->strides[2] == view->itemsize;
}

static bool as_images(const Py_buffer *source_view, const Py_buffer *target_view, Image *source, Image *target) {
    return as_image(source_view, source) && as_image(target_view, target) && source->planes == target->planes;
}

/* Whether the `Index` at the start of each item is below `limit`. */
static bool indices_below(const Py_buffer *view, Index limit) {
    for (Py_ssize_t at = 0; at < view->len; at += view->itemsize) {
        Index index = *(const Index *)((const char *)view->buf + at);
        if (index < 0 || index >= limit) return false;
    }
    return true;
}

static PyObject *call_supports(PyObject *Py_UNUSED(module), PyObject *arguments) {
    const char *name;
    return PyArg_ParseTuple(arguments, "s", &name) ? PyBool_FromLong(find_loops(name) != NULL) : NULL;
}

enum { SOURCE, TARGET, FILL, ROWS, VERTICAL, HORIZONTAL, BORDER };

/* Fills in the images and the extended rows of a job whose vertical taps are known. */
static bool as_rows_job(const Py_buffer *views, TapsJob *job) {
    if (!(as_images(views + SOURCE, views + TARGET, &job->source, &job->target) &&
          has_layout(views + FILL, 1, sizeof(double)) && has_layout(views + ROWS, 1, sizeof(ExtendedSample)) &&
          views[FILL].len))
        return false;
    job->fill = views[FILL].buf;
    job->channels = views[FILL].shape[0];
    job->rows = views[ROWS].buf;
    job->row_count = (job->target.rows - 1 + job->first_phase) / job->phases * job->step + job->height;
    return job->first_phase >= 0 && job->step > 0 && job->tile > 0 && job->row_count <= views[ROWS].shape[0] &&
           indices_below(views + ROWS, job->source.rows);
}

static bool as_taps_job(const Py_buffer *views, TapsJob *job) {
    if (!has_layout(views + VERTICAL, 3, sizeof(double)) || !views[VERTICAL].len) return false;
    job->vertical = views[VERTICAL].buf;
    job->terms = views[VERTICAL].shape[0];
    job->phases = views[VERTICAL].shape[1];
    job->height = views[VERTICAL].shape[2];
    return as_rows_job(views, job);
}

/* Sets the border samples, and checks that there are exactly as many as a kernel `width` pixels wide needs. */
static bool take_margins(const Py_buffer *border, Index width, TapsJob *job) {
    job->border = border->buf;
    return has_layout(border, 1, sizeof(ExtendedSample)) && indices_below(border, job->source.samples) &&
           job->margin >= 0 && job->margin <= border->shape[0] &&
           job->target.samples + (width - 1) * job->channels == job->source.samples + border->shape[0];
}

static PyObject *run_taps(Outcome (*driver)(const Loops *, const TapsJob *), const Loops *loops, const TapsJob *job,
                          Py_buffer *views, int count, bool valid) {
    Outcome outcome = DONE;
    Py_BEGIN_ALLOW_THREADS
    if (valid) outcome = driver(loops, job);
    Py_END_ALLOW_THREADS
    return finish(views, count, valid, outcome);
}

static PyObject *call_correlate(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[BORDER + 1];
    const Loops *loops;
    int double_precision;
    Py_ssize_t first_phase, step, slant, tile;
    double divisor = 1;
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&O&O&O&O&nnnnp|d", named_loops, &loops, readable, views + SOURCE, writable,
                          views + TARGET, contiguous, views + FILL, contiguous, views + ROWS, contiguous,
                          views + VERTICAL, contiguous, views + HORIZONTAL, contiguous, views + BORDER, &first_phase,
                          &step, &slant, &tile, &double_precision, &divisor))
        return NULL;

    TapsJob job = {.double_precision = double_precision,
                   .first_phase = first_phase,
                   .slant = slant,
                   .step = step,
                   .tile = tile,
                   .horizontal = views[HORIZONTAL].buf,
                   .divisor = divisor};
    bool valid = as_taps_job(views, &job) && has_layout(views + HORIZONTAL, 2, sizeof(double)) &&
                 views[HORIZONTAL].len && -1 <= slant && slant <= 1;
    if (valid) {
        job.width = views[HORIZONTAL].shape[1];
        job.margin = views[BORDER].len / (Index)sizeof(ExtendedSample) / 2;
        valid = views[HORIZONTAL].shape[0] == job.terms &&
                take_margins(views + BORDER, job.width + (slant ? job.height - 1 : 0), &job);
    }
    return run_taps(correlate, loops, &job, views, BORDER + 1, valid);
}

static PyObject *call_decimate(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[VERTICAL + 1];
    const Loops *loops;
    Py_ssize_t step, tile;
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&O&O&nn", named_loops, &loops, readable, views + SOURCE, writable,
                          views + TARGET, contiguous, views + FILL, contiguous, views + ROWS, contiguous,
                          views + VERTICAL, &step, &tile))
        return NULL;

    TapsJob job = {.step = step, .tile = tile};
    bool valid = as_taps_job(views, &job) && job.target.type >= FLOAT32 && job.target.samples == job.source.samples &&
                 tile * job.target.sample_size % CHUNK_BYTES == 0 &&
                 job.target.row_stride >= round_up(job.target.samples * job.target.sample_size, CHUNK_BYTES);
    job.double_precision = job.target.type == FLOAT64;
    return run_taps(decimate, loops, &job, views, VERTICAL + 1, valid);
}

static PyObject *call_correlate_dense(PyObject *Py_UNUSED(module), PyObject *arguments) {
    enum { COLUMNS = ROWS + 1, MARGINS, VIEWS };
    Py_buffer views[VIEWS];
    const Loops *loops;
    int double_precision;
    Py_ssize_t tile;
    double divisor;
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&O&O&O&npd", named_loops, &loops, readable, views + SOURCE, writable,
                          views + TARGET, contiguous, views + FILL, contiguous, views + ROWS, contiguous,
                          views + COLUMNS, contiguous, views + MARGINS, &tile, &double_precision, &divisor))
        return NULL;

    TapsJob job = {.double_precision = double_precision, .phases = 1, .step = 1, .tile = tile, .divisor = divisor};
    bool valid = has_layout(views + COLUMNS, 2, sizeof(double));
    if (valid) {
        job.vertical = views[COLUMNS].buf;
        job.width = views[COLUMNS].shape[0];
        job.height = views[COLUMNS].shape[1];
        job.margin = views[MARGINS].len / (Index)sizeof(ExtendedSample) / 2;
        valid = job.width > 0 && job.height >= SHORTEST_COLUMN && as_rows_job(views, &job) &&
                take_margins(views + MARGINS, job.width, &job);
    }
    return run_taps(correlate_dense, loops, &job, views, VIEWS, valid);
}

static PyObject *call_correlate_dense_fft(PyObject *Py_UNUSED(module), PyObject *arguments) {
    enum { RESPONSE = ROWS + 1, TWIDDLES, MARGINS, VIEWS };
    Py_buffer views[VIEWS], *response = views + RESPONSE;
    const Loops *loops;
    int integer_sums;
    Py_ssize_t height, tile;
    double divisor;
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&O&O&O&O&nnpd", named_loops, &loops, readable, views + SOURCE, writable,
                          views + TARGET, contiguous, views + FILL, contiguous, views + ROWS, contiguous, response,
                          contiguous, views + TWIDDLES, contiguous, views + MARGINS, &height, &tile, &integer_sums,
                          &divisor))
        return NULL;

    TapsJob job = {.double_precision = has_layout(response, 2, 2 * sizeof(double)),
                   .height = height,
                   .phases = 1,
                   .step = 1,
                   .tile = tile,
                   .divisor = divisor};
    bool valid = (job.double_precision || has_layout(response, 2, 2 * sizeof(float))) && response->len;
    if (valid) {
        Index size = response->shape[0];
        job.transform = (DenseFft){size, response->buf, views[TWIDDLES].buf, integer_sums};
        job.width = response->shape[1];
        job.margin = views[MARGINS].len / (Index)sizeof(ExtendedSample) / 2;
        valid = !(size & (size - 1)) && views[TWIDDLES].len == size / 2 * (Index)sizeof(Complex) && height > 0 &&
                as_rows_job(views, &job) && job.target.rows <= 2 * (size - height + 1) &&
                take_margins(views + MARGINS, job.width, &job);
    }
    return run_taps(correlate_dense_fft, loops, &job, views, VIEWS, valid);
}

static PyObject *call_sum_box(PyObject *Py_UNUSED(module), PyObject *arguments) {
    enum { MARGINS = ROWS + 1, VIEWS };
    Py_buffer views[VIEWS];
    const Loops *loops;
    Py_ssize_t margin, height, width;
    double divisor;
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&O&O&nnnd", named_loops, &loops, readable, views + SOURCE, writable,
                          views + TARGET, contiguous, views + FILL, contiguous, views + ROWS, contiguous,
                          views + MARGINS, &margin, &height, &width, &divisor))
        return NULL;

    TapsJob job = {.double_precision = true,
                   .margin = margin,
                   .height = height,
                   .width = width,
                   .phases = 1,
                   .step = 1,
                   .tile = 1,
                   .divisor = divisor};
    bool valid = height > 0 && width > 0 && as_rows_job(views, &job) && take_margins(views + MARGINS, width, &job) &&
                 job.target.samples == job.source.samples && job.target.samples % job.channels == 0;
    return run_taps(sum_box, loops, &job, views, VIEWS, valid);
}

static PyObject *call_recurse(PyObject *Py_UNUSED(module), PyObject *arguments) {
    enum { POSITIONS = FILL + 1, POLES, GAINS, STARTS, VIEWS };
    Py_buffer views[VIEWS];
    const Loops *loops;
    double centre;
    Py_ssize_t first_position, first_line, last_line;
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&O&O&O&O&dnnn", named_loops, &loops, readable, views + SOURCE, writable,
                          views + TARGET, contiguous, views + FILL, contiguous, views + POSITIONS, contiguous,
                          views + POLES, contiguous, views + GAINS, contiguous, views + STARTS, &centre,
                          &first_position, &first_line, &last_line))
        return NULL;

    RecursionJob job = {.centre = centre,
                        .first_position = first_position,
                        .first_line = first_line,
                        .last_line = last_line,
                        .fill = views[FILL].buf,
                        .positions = views[POSITIONS].buf,
                        .poles = views[POLES].buf,
                        .gains = views[GAINS].buf,
                        .starts = views[STARTS].buf};
    bool valid = as_images(views + SOURCE, views + TARGET, &job.source, &job.target) &&
                 has_layout(views + FILL, 1, sizeof(double)) && has_layout(views + POSITIONS, 1, sizeof(Index)) &&
                 has_layout(views + POLES, 1, sizeof(Complex)) && views[FILL].len && views[POLES].len;
    if (valid) {
        job.channels = views[FILL].shape[0];
        job.position_count = views[POSITIONS].shape[0];
        job.sections = views[POLES].shape[0];
        valid = job.source.samples == job.target.samples && views[GAINS].len == 2 * views[POLES].len &&
                views[STARTS].len == views[GAINS].len * (job.position_count + 1) && first_position >= 0 &&
                first_position + job.target.rows <= job.position_count && first_line >= 0 &&
                last_line <= job.source.planes * job.source.samples &&
                indices_below(views + POSITIONS, job.source.rows);
    }
    Outcome outcome = DONE;
    Py_BEGIN_ALLOW_THREADS
    if (valid) outcome = recurse(loops, &job);
    Py_END_ALLOW_THREADS
    return finish(views, VIEWS, valid, outcome);
}

static PyObject *call_solve_tridiagonal(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[2], *values = views, *diagonal = views + 1;
    const Loops *loops; /* Unused: the solver is limited by memory bandwidth, so it is compiled only once. */
    if (!PyArg_ParseTuple(arguments, "O&O&O&", named_loops, &loops, writable, values, contiguous, diagonal))
        return NULL;

    const Index size = sizeof(double);
    bool valid = has_layout(values, 2, size) && has_layout(diagonal, 1, size) && diagonal->shape[0] == values->shape[1];
    Outcome outcome = DONE;
    Py_BEGIN_ALLOW_THREADS
    if (valid)
        outcome = solve_tridiagonal(values->buf, values->shape[0], values->shape[1], values->strides[0] / size,
                                    values->strides[1] / size, diagonal->buf);
    Py_END_ALLOW_THREADS
    return finish(views, 2, valid, outcome);
}

static PyMethodDef functions[] = {
    {"supports", call_supports, METH_VARARGS, "Whether this processor runs the named loops."},
    {"correlate", call_correlate, METH_VARARGS, "Apply taps; false if a sample was not finite."},
    {"decimate", call_decimate, METH_VARARGS, "Filter and downsample rows; false as for correlate."},
    {"correlate_dense", call_correlate_dense, METH_VARARGS, "Apply a dense kernel; false as for correlate."},
    {"correlate_dense_fft", call_correlate_dense_fft, METH_VARARGS,
     "Apply a dense kernel by FFT; false as for correlate."},
    {"sum_box", call_sum_box, METH_VARARGS, "Apply a box filter to integers."},
    {"recurse", call_recurse, METH_VARARGS, "Apply a recursion; false if a sample was not finite."},
    {"solve_tridiagonal", call_solve_tridiagonal, METH_VARARGS, "Solve a system down each column."},
    {NULL, NULL, 0, NULL},
};

static int add_areas(PyObject *module) {
    PyMethodDef *areas[] = {comparison_functions, sharpening_functions, multigrid_functions, restoration_functions,
                            png_functions};
    for (size_t i = 0; i < sizeof areas / sizeof *areas; i++)
        if (PyModule_AddFunctions(module, areas[i])) return -1;
    return 0;
}

static PyModuleDef_Slot slots[] = {{Py_mod_exec, add_areas}, {0, NULL}};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_core", .m_methods = functions,
                                        .m_slots = slots};

PyMODINIT_FUNC PyInit__core(void) { return PyModuleDef_Init(&definition); }
