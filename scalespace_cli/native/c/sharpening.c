/* The loop that finds an image's detail, and its binding. See `add_detail` in sharpening.py. */
#include "binding.h"
#include "samples.h"

#define ADD_DETAIL(Real, absolute)                                    \
    WITH_SAMPLE_TYPE(type, {                                          \
        const Sample *restrict from = source;                         \
        Real *restrict to = blurred;                                  \
        for (Index i = 0; i < count; i++) {                           \
            Real value = (Real)from[i], detail = value - to[i];       \
            detail = absolute(detail) < (Real)threshold ? 0 : detail; \
            Real result = (Real)keep * value + (Real)amount * detail; \
            to[i] = IS_NOT_FINITE(value) ? value : result;            \
        }                                                             \
    })

/* Inlined into one function for each instruction set, in which the compiler vectorises it. */
__attribute__((always_inline)) static inline void add_detail(const void *source, SampleType type, void *blurred,
                                                             SampleType precision, Index count, double keep,
                                                             double amount, double threshold) {
    if (precision == FLOAT64) {
        ADD_DETAIL(double, __builtin_fabs)
    } else {
        ADD_DETAIL(float, __builtin_fabsf)
    }
}

#ifdef __x86_64__
__attribute__((target("avx2")))
#endif
static void
add_detail_wide(const void *source, SampleType type, void *blurred, SampleType precision, Index count, double keep,
                double amount, double threshold) {
    add_detail(source, type, blurred, precision, count, keep, amount, threshold);
}

static bool as_line(const Py_buffer *view, SampleType *type) {
    static const char formats[] = "BHfd"; /* In the order of SampleType. */
    const char *format = strchr(formats, view->format[strlen(view->format) - 1]);
    if (format) *type = (SampleType)(format - formats);
    return format && view->ndim == 1 && PyBuffer_IsContiguous(view, 'C');
}

static PyObject *call_add_detail(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views[2], *source = views, *blurred = views + 1;
    const char *name;
    double keep, amount, threshold;
    if (!PyArg_ParseTuple(arguments, "sO&O&ddd", &name, readable, source, writable, blurred, &keep, &amount,
                          &threshold))
        return NULL;

    SampleType type = UINT8, precision = UINT8;
    bool valid = as_line(source, &type) && as_line(blurred, &precision) && precision >= FLOAT32 &&
                 source->shape[0] == blurred->shape[0];
    bool wide = strncmp(name, "avx", 3) == 0; /* With AVX2 it waits for memory, so AVX-512 would gain nothing. */
    Py_BEGIN_ALLOW_THREADS
    if (valid && wide)
        add_detail_wide(source->buf, type, blurred->buf, precision, source->shape[0], keep, amount, threshold);
    else if (valid)
        add_detail(source->buf, type, blurred->buf, precision, source->shape[0], keep, amount, threshold);
    Py_END_ALLOW_THREADS
    return finish(views, 2, valid, DONE);
}

PyMethodDef sharpening_functions[] = {
    {"add_detail", call_add_detail, METH_VARARGS, "Replace a blur by the image plus the detail that it removed."},
    {NULL, NULL, 0, NULL},
};
